/* glibc's inline getc_unlocked reads a FILE's buffer with no call that the stubs could see. This one makes the call. */
#pragma once

#include_next <bits/types/struct_FILE.h>

#undef __getc_unlocked_body
#define __getc_unlocked_body(file) fgetc(file)
