/* For USE's models, which print string literals in colour. */
#pragma once

#define TIDEMARK_COLOURED(code, text) "\033[" #code "m" text "\033[0m"
#define RED(text) TIDEMARK_COLOURED(31, text)
#define GREEN(text) TIDEMARK_COLOURED(32, text)
#define YELLOW(text) TIDEMARK_COLOURED(33, text)
#define BLUE(text) TIDEMARK_COLOURED(34, text)
#define MAGENTA(text) TIDEMARK_COLOURED(35, text)
#define CYAN(text) TIDEMARK_COLOURED(36, text)
