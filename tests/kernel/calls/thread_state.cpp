// Handlers that use what a thread has for itself, or a process for all its threads.
#include <sys/mman.h>

#include <array>
#include <cerrno>
#include <cfenv>
#include <clocale>
#include <cmath>
#include <cstring>
#include <cwctype>
#include <locale>
#include <memory_resource>
#include <sstream>
#include <utility>

#include "kinds.h"

namespace {

volatile double three = 3;
volatile double largest = DBL_MAX;
double sum = 0;

void show_real(Hopper* lp, double value) { std::printf("%u %a %.3f\n", lp->me, value, value); }

void rounding(Hopper* lp) {
    if (seldom(lp)) std::fesetround(lp->dice % 2 == 0 ? FE_UPWARD : FE_TOWARDZERO);
    sum += lp->now / three;
    show_real(lp, own<double>(lp) += lp->now / three);
}

// As interval arithmetic does.
void restored_rounding(Hopper* lp) {
    std::fesetround(FE_DOWNWARD);
    const volatile double low = lp->now / three;
    std::fesetround(FE_TONEAREST);
    show_real(lp, low);
}

void flags(Hopper* lp) {
    if (seldom(lp)) show_real(lp, largest * three);
    if (seldom(lp)) std::feclearexcept(FE_ALL_EXCEPT);
    show(lp, static_cast<unsigned>(std::fetestexcept(FE_ALL_EXCEPT)));
}

void traps(Hopper* lp) {
    if (seldom(lp)) feenableexcept(FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW);
    show(lp, static_cast<unsigned>(fegetexcept()));
}

void flush_to_zero(Hopper* lp) {
#ifdef __x86_64__
    if (seldom(lp)) __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() ^ 0x8000);
#endif
    show_real(lp, DBL_MIN / three);
}

void thread_locale(Hopper* lp) {
    static locale_t wide = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    if (seldom(lp)) uselocale(lp->dice % 3 != 0 ? wide : LC_GLOBAL_LOCALE);
    if (seldom(lp)) std::setlocale(LC_CTYPE, lp->dice % 2 == 0 ? "C.UTF-8" : "C");
    show(lp, MB_CUR_MAX + std::towupper(L'\u00e9'));
}

struct Grouped : std::numpunct<char> {
    explicit Grouped(char its_mark) : mark(its_mark) {}
    std::string do_grouping() const override { return "\3"; }
    char do_thousands_sep() const override { return mark; }
    char mark;
};

void global_locale(Hopper* lp) {
    if (seldom(lp))
        std::locale::global(std::locale(std::locale::classic(), new Grouped(static_cast<char>('a' + lp->me))));
    auto& kept = own<std::ostringstream>(lp);
    if (lp->events % 10 == 0) kept = std::ostringstream();
    kept << lp->dice % 100'000;
    show(lp, kept.str());
}

void environment(Hopper* lp) {
    auto& text = own<std::array<char, 32>>(lp);
    if (seldom(lp)) {
        std::snprintf(text.data(), text.size(), "PHASE=%u", lp->events);
        putenv(text.data());
    }
    if (seldom(lp)) setenv("TZ", lp->dice % 2 == 0 ? "AAA3" : "BBB-5", 1);
    const std::time_t noon = 43'200;
    const char* phase = std::getenv("PHASE");
    show(lp, (phase != nullptr ? phase : "none") + std::to_string(std::localtime(&noon)->tm_hour));
}

void mapping(Hopper* lp) {
    constexpr std::size_t size = 1 << 16;
    if (lp->own != nullptr && seldom(lp)) munmap(std::exchange(lp->own, nullptr), size);
    if (lp->own == nullptr) lp->own = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    show(lp, lp->events % 200 == 0 ? static_cast<long*>(lp->own)[lp->dice % 3] += lp->events : 0);
}

void default_resource(Hopper* lp) {
    if (seldom(lp)) std::pmr::set_default_resource(lp->dice % 2 == 0 ? std::pmr::null_memory_resource() : nullptr);
    show(lp, std::pmr::get_default_resource() == std::pmr::new_delete_resource());
}

void error_number(Hopper* lp) {
    show(lp, static_cast<unsigned>(errno));
    if (lp->dice % 2 == 0) std::strtol("99999999999999999999", nullptr, 10);
}

}  // namespace

int main(int /*argc*/, char** argv) {
    const int status = run_kind({{"rounding", rounding},
                                 {"restored_rounding", restored_rounding},
                                 {"flags", flags},
                                 {"traps", traps},
                                 {"flush_to_zero", flush_to_zero},
                                 {"thread_locale", thread_locale},
                                 {"global_locale", global_locale},
                                 {"environment", environment},
                                 {"mapping", mapping},
                                 {"default_resource", default_resource},
                                 {"error_number", error_number}},
                                argv[1]);
    if (std::strcmp(argv[1], "list") != 0)
        std::printf("%a %d %d\n", sum, std::fegetround(), std::fetestexcept(FE_ALL_EXCEPT));
    return status;
}
