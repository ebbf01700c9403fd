/* Tells the kernel that the model was built with --no-instrument, and may speculate unchecked. Not for use by models.
 */
#pragma once

#ifdef TIDEMARK_NO_INSTRUMENT
#ifdef __cplusplus
extern "C" {
#endif
extern char tidemark_unchecked;
/* NOLINTNEXTLINE(misc-definitions-in-headers) */
__attribute__((weak, used, visibility("default"))) char tidemark_unchecked = 1;
#ifdef __cplusplus
}
#endif
#endif
