/* Tells the kernel that the model was built with --no-instrument, and so may speculate unchecked. Not for use by
 * models. */
#pragma once

#ifdef TIDEMARK_NO_INSTRUMENT
#ifdef __cplusplus
extern "C" {
#endif
extern const char tidemark_unchecked;
__attribute__((weak, used, visibility("default"))) const char tidemark_unchecked =
    1; /* NOLINT(misc-definitions-in-headers) */
#ifdef __cplusplus
}
#endif
#endif
