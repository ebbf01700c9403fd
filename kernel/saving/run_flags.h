// How a model interface tells a resumed run, which calls no `main`, which of its flags are run options.
#pragma once

namespace tidemark::kernel {

// `name` has no dashes. A flag that is never declared is the model's, and must not change.
void declare_run_flag(const char* name);

}  // namespace tidemark::kernel
