# Only headers, so that a model's compiler instruments them with the model. They use the kernel's public interface alone.
tidemark_headers(include .)
