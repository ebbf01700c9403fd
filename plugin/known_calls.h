// The functions that are known, each row with its reason. A call of any other that is not instrumented runs alone, so
// an omission costs time and nothing else. The first row that matches counts.
#pragma once

#include "plugin/known_call.h"

namespace tidemark::plugin {

// clang-format off
inline constexpr auto known_calls = [] {
    using enum KnownCall::Kind;
    using contract::Source;
    constexpr const char* on_numbers = "A function of its arguments and the rounding mode.";
    constexpr const char* on_bytes = "It touches only the bytes that it is given.";
    constexpr const char* prints = "Its output is withheld until the event commits.";
    constexpr const char* allocates = "The memory is the LP's.";
    constexpr const char* jumps = "It changes the registers, and the buffer that holds them.";
    constexpr const char* on_dates = "It converts by the time zone, and calls nothing while it holds the lock on that.";
    constexpr const char* on_stream = "It touches the stream, its buffer and its locale, which the kernel checks.";
    constexpr const char* named = "It changes nothing. Its result differs from run to run, so its first use is named.";
    return std::to_array<KnownCall>({
    // libm
    {.kind = safe, .reason = on_numbers,
     .names = "acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh drem erf erfc exp exp10 exp2 expm1 "
              "fabs fdim finite floor fma fmax fmaxmag fmaximum fmin fminmag fminimum fmod fpclassify hypot "
              "ilogb isinf isnan issignaling j0 j1 jn ldexp llogb llrint llround log log10 log1p log2 logb lrint "
              "lround nearbyint nextafter nextdown nexttoward nextup pow remainder rint round "
              "roundeven scalb scalbln scalbn signbit significand sin sinh sqrt tan tanh tgamma trunc y0 y1 "
              "yn cabs cacos cacosh carg casin casinh catan catanh ccos ccosh cexp cimag clog clog10 conj cpow cproj "
              "creal csin csinh csqrt ctan ctanh", .roles = "-", .any_precision = true},
    {.kind = safe, .reason = on_numbers, .names = "frexp modf nan remquo sincos", .any_precision = true},
    {safe, on_numbers, "_ZGV[a-z][NM][0-9]* lgamma_r lgammaf_r lgammal_r"},
    {safe, "The compiler's own arithmetic.",
     "?(u)@(div|mod|divmod)ti[34] @(popcount|parity|clrsb)[dt]i2 @(mul|div)[hsdxt]c3 powi[sdxt]f2 "
     "fix?(uns)[hsdxt]f[sdt]i float?(un)[sdt]i[hsdxt]f @(extend|trunc)[bhsdxt]f[bhsdxt]f2 @(add|sub|mul|div)tf3 "
     "@(eq|ne|[gl][et]|unord)tf2", "-"},
    {.kind = safe, .reason = "It also sets signgam, so it is not known in a file that uses that.",
     .names = "lgamma gamma", .any_precision = true},
    {.kind = safe, .reason = "An event that leaves the floating-point environment changed runs alone.",
     .names = "feclearexcept fedisableexcept feenableexcept fegetenv fegetexcept fegetexceptflag fegetmode "
              "feholdexcept feraiseexcept fesetenv fesetexcept fesetexceptflag fesetmode fesetround fetestexcept "
              "feupdateenv", .uses_floating_point_environment = true},

    // libc
    {safe, on_bytes, "memcpy memmove mempcpy memset", "wr", 2, true},
    {safe, on_bytes, "memcmp memcmp_eq memcmpeq bcmp memchr memrchr", "r", 2, true},
    {safe, on_bytes,
     "strlen strcmp strcmp_eq strcasecmp strcoll strchr strrchr strchrnul strstr strcasestr strpbrk strspn strcspn "
     "atoi atol atoll atof", "t", -1, true},
    {safe, on_bytes, "strncmp strncmp_eq strncasecmp", "t", 2, true},
    {safe, on_bytes, "strnlen", "t", 1, true},
    {safe, on_bytes, "strncpy stpncpy", "wt", 2, true},
    {safe, on_bytes, "strcpy stpcpy strcat sprintf", "mt", -1, true},
    {safe, on_bytes, "snprintf", "mt", 1, true},
    {safe, on_bytes, "bzero explicit_bzero", "w", 1, true},
    {safe, on_bytes,
     "bcopy memccpy memmem rawmemchr strncat strlcpy strlcat strxfrm strverscmp index rindex basename dirname swab "
     "fnmatch inet_addr inet_aton inet_ntop inet_pton gcvt ecvt_r fcvt_r strfromd strfromf strfroml sscanf swprintf "
     "swscanf wcscasecmp wcscat wcschr wcscmp wcscoll wcscpy wcscspn wcslen wcsncasecmp wcsncat wcsncmp wcsncpy "
     "wcsnlen wcspbrk wcsrchr wcsspn wcsstr wcsxfrm wmemchr wmemcmp wmemcpy wmemmove wmemset mbstowcs wcstombs "
     "wcrtomb wctomb strsep vsscanf"},
    {safe, on_bytes,
     "strtod strtof strtold strtol strtoll strtoul strtoull strtoimax strtoumax wcstod wcstof wcstold wcstol wcstoll "
     "wcstoul wcstoull", "tw"},
    {safe, on_bytes, "strtok_r wcstok", "mtP"},
    {safe, "The pointers in its list were checked when they were passed as `...`.",
     "vsnprintf vsprintf vswprintf", "wt-"},
    {safe, "It moves or compares the elements, and calls a function that is checked.", "qsort qsort_r", "m-"},
    {safe, "It only hands addresses to a function that is checked.", "bsearch lfind", "--r"},
    {safe, "A function of its arguments.",
     "abs labs llabs imaxabs div ldiv lldiv imaxdiv ffs ffsl ffsll htonl htons ntohl ntohs difftime getpagesize",
     "-"},
    {safe, "The caller holds the generator's state.",
     "rand_r erand48 nrand48 jrand48 drand48_r erand48_r jrand48_r lrand48_r mrand48_r nrand48_r srand48_r seed48_r "
     "initstate_r", "m"},
    {safe, "The caller holds the generator's state.", "random_r srandom_r", "Pw"},
    {safe, "It reads a setting, which only an event that runs alone can change.",
     "isalnum isalpha isascii isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper isxdigit "
     "toascii tolower toupper iswalnum iswalpha iswblank iswcntrl iswdigit iswgraph iswlower iswprint iswpunct "
     "iswspace iswupper iswxdigit towlower towupper wcwidth btowc wctob ctype_b_loc ctype_tolower_loc "
     "ctype_toupper_loc ctype_get_mb_cur_max nl_langinfo localeconv strerror fegetround", "-"},
    {safe, on_bytes, "strerror_r wcswidth"},
    {.kind = safe, .reason = "It runs alone if putenv has put memory that events write into the environment.",
     .names = "getenv secure_getenv", .reads_environment = true},
    {safe, on_dates, "gmtime_r localtime_r asctime_r ctime_r", "rw"},
    {safe, on_dates, "mktime timegm timelocal tzset", "m"},
    {safe, on_dates, "strftime", "wr"},
    {safe, on_dates, "strptime", "ttm"},
    {safe, "It is zero when a handler starts.", "errno_location"},
    {.kind = safe, .reason = jumps, .names = "setjmp _setjmp sigsetjmp longjmp _longjmp siglongjmp", .roles = "-",
     .jumps = true},
    {.kind = safe, .reason = jumps, .names = "getcontext setcontext swapcontext makecontext", .roles = "m",
     .jumps = true},
    {safe, "It changes nothing that a model can see.",
     "sched_yield alloca prefetch va_start va_end va_copy stack_restore object_size assume_aligned eh_* "
     "stack_chk_fail asan_* ubsan_* gcov* tsan_read* tsan_write* tsan_func* tsan_vptr* tsan_init", "-"},
    {.kind = safe, .reason = named,
     .names = "time clock clock_gettime gettimeofday timespec_get times getrusage ia32_rdtsc ia32_rdtscp "
              "_ZNSt6chrono3_V212system_clock3nowEv _ZNSt6chrono3_V212steady_clock3nowEv",
     .roles = "w", .source = Source::clock},
    {.kind = safe, .reason = named, .names = "getpid getppid", .source = Source::process},
    {.kind = alone, .reason = "Its result differs from run to run, so its first use is named.",
     .names = "getrandom getentropy arc4random arc4random_buf arc4random_uniform ia32_rdrand* ia32_rdseed* "
              "_ZN*([KRO])St13random_device*", .roles = "w", .source = Source::entropy},

    // libstdc++
    {safe, on_stream, "_ZSt16__ostream_insertI*", "?r", 2},
    {safe, "It only stores the buffer's address.",
     "_ZNSt9basic_iosI*4initE* _ZNSt9basic_iosI*9set_rdbufE* _ZNSt9basic_iosI*C[12]EP* _ZNS[oid]C[12]EP*", "w-"},
    {safe, on_stream,
     "_ZN*([KRO])S[oid]* _ZN*([KRO])St9basic_iosI* _ZN*([KRO])St13basic_[io]streamI* _ZN*([KRO])St14basic_iostreamI* "
     "_ZN*([KRO])St15basic_streambufI* _ZN*([KRO])St7__cxx111[589]basic_?([io])string@(buf|stream)I* "
     "_ZN*([KRO])St1[34]basic_@(filebuf|?([io])fstream)I* _ZT@(v0_n24|hn16)_NS*stream*D[01]Ev "
     "_ZT@(v0_n24|hn16)_NS[oid]D[01]Ev _ZSt@(ls|rs)I* _ZSt@(4endl|4ends|5flush|2ws|7getline)I* "
     "_ZSt17__istream_extractR* _ZNSt8ios_base@(C[12]|D[012]|5imbue|7_M_init|7_M_move|7_M_swap|13_M_grow_words)E*"},
    {safe, "It is the buffer of std::cout, which has no state and writes through stubs.",
     "_ZN9__gnu_cxx18stdio_sync_filebufIc*E@(6xsputn|8overflow|4sync)E*", "?r", 2},
    {safe, "It reaches its file through stubs.", "_ZNSt12__basic_fileIcE@(C|D)[12]E*", "w"},
    {safe, "It compares a pointer.", "_ZNKSt12__basic_fileIcE7is_openEv", "h"},
    {safe, "It touches the string and its characters, which the kernel checks.",
     "_ZN*([KRO])St7__cxx1112basic_stringI* _ZStplI*"},
    {safe, "It reads a locale, which no event that speculates can free.",
     "_ZNSt6locale@(C[12]Ev|C[12]ERKS_|D[12]Ev|aSERKS_|7classicEv) _ZNKSt6locale@(eq|4name)* _ZSt9@(use|has)_facetI* "
     "_ZSt15__try_use_facetI* _ZNKSt@(5ctype|7num_put|7num_get|7codecvt|8time_put|11__timepunct)I* "
     "_ZNKSt7__cxx11@(7collate|8numpunct|8time_get)I*"},
    {safe, "It numbers a facet once, and nothing shows the number.", "_ZNKSt6locale2id5_M_idEv", "-"},
    {safe, "It touches only the event's own exceptions.",
     "cxa_free_exception cxa_throw cxa_rethrow cxa_begin_catch cxa_end_catch cxa_get_exception_ptr cxa_bad_cast "
     "cxa_bad_typeid cxa_throw_bad_array_new_length cxa_current_exception_type _Unwind_Resume "
     "_ZSt1[89]uncaught_exception*", "-"},
    {safe, "It copies a message into an exception.",
     "_ZSt+([0-9])__throw_* _ZN*([KRO])St+([0-9])@(exception|@(logic|runtime|domain|range|overflow|underflow|length|"
     "system|regex)_error|out_of_range|invalid_argument|bad_@(alloc|cast|typeid|function_call|weak_ptr|"
     "array_new_length))@([CD][012]|4what|aS)E*"},
    {safe, "It reads the object's table of virtual functions.", "dynamic_cast", "h-"},
    {safe, "It reads constants.",
     "_ZNKSt9type_info* _ZNSt19_Sp_make_shared_tag5_S_eq* _ZNSt3_V2+([0-9])@(system|generic)_categoryEv "
     "_ZSt17iostream_categoryv _ZNSaI[cw]E* _ZNKSt4hashIeEclEe _ZNSt3pmr19new_delete_resourceEv "
     "_ZNSt3pmr20null_memory_resourceEv _ZNSt3pmr20get_default_resourceEv", "-"},
    {safe, on_bytes, "_ZSt11_Hash_bytesPKvmm _ZSt15_Fnv_hash_bytesPKvmm", "r", 1, true},
    {safe, on_bytes, "_ZSt8to_charsP* _ZSt10from_charsP*"},
    {safe, on_bytes, "_ZNKSt8__detail20_Prime_rehash_policy*", "w"},
    {safe, "It touches the resource and those above it, which the kernel checks.",
     "_ZN*([KRO])St3pmr@(15memory_resource|25monotonic_buffer_resource|28unsynchronized_pool_resource)*", "?-"},
    {safe, "It works on a path's text, and not on files.", "_ZN*([KRO])St10filesystem7__cxx114path*"},

    // fmt and zlib
    {safe, "It formats its arguments, which the kernel checks, and prints through stubs.",
     "_ZN3fmt+([0-9])v+([0-9])@(vformat|vprint|vprintln|vprint_buffered|report_error|vsystem_error|format_error)@(B|"
     "E|D)* _ZN*([KRO])3fmt+([0-9])v+([0-9])detail+([0-9])@(vformat_to|buffer|dragonbox|format_float|snprintf_float|"
     "write|locale_ref|thousands_sep_impl|decimal_point_impl|is_printable|throw_format_error|error_handler)* "
     "_ZN*([KRO])3fmt+([0-9])v+([0-9])locale_ref*"},
    {safe, on_bytes,
     "crc32 crc32_z adler32 adler32_z crc32_combine crc32_combine64 adler32_combine adler32_combine64", "r", 2},

    // Tidemark's own
    {stub, prints, "puts fputs fputs_unlocked printf fprintf", "t", -1, true},
    {stub, prints, "vprintf vfprintf", "t-"},
    {stub, prints,
     "fputc putc _IO_putc putchar fputc_unlocked putc_unlocked putchar_unlocked overflow putw fwrite fwrite_unlocked "
     "fflush fflush_unlocked perror flockfile ftrylockfile funlockfile", "r"},
    {stub, "The daemon opens and closes the file when the event commits.", "fopen fopen64 fclose", "t"},
    {safe, "It reads a flag that only an event which runs alone can set.", "ferror ferror_unlocked"},
    {stub, allocates,
     "malloc calloc realloc reallocarray free memalign aligned_alloc valloc malloc_usable_size rs_malloc rs_calloc "
     "rs_realloc rs_free cxa_allocate_exception _Zn[wa]m* _Zd[la]Pv*", "-"},
    {stub, allocates, "posix_memalign", "w"},
    {stub, allocates, "strdup", "t", -1, true},
    {stub, allocates, "strndup", "t", 1, true},
    {stub, allocates, "asprintf", "wt"},
    {stub, allocates, "vasprintf", "wt-"},
    {stub, "Each LP has its own stream.", "rand random lrand48 mrand48 drand48 srand srandom srand48 seed48"},
    {stub, "Each thread has its own result.", "gmtime localtime asctime ctime", "r"},
    {stub, "An event that leaves a text unfinished runs alone.", "strtok", "mt"},
    {stub, "An event that sleeps for long is interrupted.", "sleep usleep nanosleep clock_nanosleep"},
    {stub, "The first use runs alone.", "cxa_guard_acquire cxa_guard_release cxa_guard_abort pthread_once", "-"},
    {stub, "It waits until the event runs alone.",
     "exit _exit _Exit quick_exit abort assert_fail cxa_pure_virtual cxa_call_unexpected cxa_call_terminate "
     "_ZSt9terminatev", "-"},
    {stub, "It copies the payload.", "ScheduleNewEvent _ZN8tidemark6detail4sendEmdjPKvj tidemark_send", "r", 4, true},
    {stub, "It copies the payload.", "tidemark_set_timer", "r", 3, true},
    {stub, "It copies the data. The function is checked when it is called.", "tidemark_at_commit", "r", 2, true},
    {stub, "The kernel's interface.",
     "SetState RootsimStop _ZN*([KRO])8tidemark@(6detail|7Context)* _ZNK8tidemark10Simulation* tidemark_after "
     "tidemark_cancel_timer tidemark_move_timer tidemark_timer_time tidemark_uniform tidemark_exponential "
     "tidemark_normal tidemark_triangular tidemark_fail tidemark_warm_up", "-"},

    // These spare the kernel from following their pointers.
    {alone, "It uses a file, and keeps no pointer.",
     "fread fread_unlocked fgets fgets_unlocked fgetc getc fgetc_unlocked getc_unlocked getchar ungetc feof fscanf "
     "scanf ftell ftello ftello64 fseek fseeko fseeko64 rewind fileno read pread pread64 write pwrite pwrite64 "
     "dprintf open open64 close lseek lseek64 stat stat64 fstat fstat64 lstat access mkdir remove rename unlink "
     "system popen pclose"},
    {alone, "It reads a file, and the kernel's version gives the line to the LP.", "getline getdelim", "Pw"},
    {alone, "It copies the name.", "tidemark_measure", "t"},
    {alone, "A lock would stay held if its event were abandoned.",
     "pthread_mutex_@(lock|trylock|unlock|init|destroy) pthread_rwlock_@(rdlock|wrlock|unlock) "
     "pthread_spin_@(lock|unlock)", "w"},
    });
}();
// clang-format on

// Null if the function is not known.
inline const KnownCall* find_known_call(std::string_view symbol) {
    const std::string_view name = plain_name(symbol);
    for (const KnownCall& row : known_calls) {
        bool found = false;
        row.for_each_name([&](const std::string& pattern) { found = found || matches(pattern, name); });
        if (found) return &row;
    }
    return nullptr;
}

}  // namespace tidemark::plugin
