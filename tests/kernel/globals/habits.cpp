// What sequential programs do with globals, with no thought of a parallel run. The argument names the kind, or is
// "list".
#define HOP_LOOKAHEAD 0.25

#include <algorithm>
#include <atomic>
#include <bitset>
#include <cmath>
#include <complex>
#include <cstdint>
#include <cstring>
#include <functional>
#include <map>
#include <memory>
#include <queue>
#include <random>
#include <set>
#include <sstream>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "../../programs/hops.h"

namespace {

void show(Hopper* lp, std::uint64_t value) { std::printf("%u %lx\n", lp->me, lp->dice ^= value << 1); }
void show_real(Hopper* lp, double value) { std::printf("%u %a\n", lp->me, value); }
bool one_in(Hopper* lp, unsigned many) { return below(&lp->dice, many) == 0; }

thread_local long visits = 0;

void thread_locals(Hopper* lp) {
    if (!one_in(lp, 300)) return show(lp, 0);
    static thread_local std::vector<unsigned> visitors{7};
    visitors.push_back(lp->me);
    show(lp, static_cast<std::uint64_t>(++visits) + visitors[visitors.size() / 2]);
}

void static_objects(Hopper* lp) {
    static std::vector<long> counts(16, lp->events);
    static std::map<std::string, unsigned> names{{"first", lp->me}};
    ++counts[below(&lp->dice, 16)];
    if (one_in(lp, 400)) names["a name that needs a block, " + std::to_string(lp->events)] = lp->me;
    show(lp, static_cast<std::uint64_t>(counts[lp->me]) + names.size() + names.begin()->second);
}

void generators(Hopper* lp) {
    static std::mt19937 twister(5);
    static std::normal_distribution<double> normal;
    static unsigned seed = 1;
    static unsigned short words[3] = {1, 2, 3};
    if (one_in(lp, 4)) show_real(lp, normal(twister));
    if (one_in(lp, 800)) show_real(lp, rand_r(&seed) + erand48(words));
    show(lp, twister());
}

std::atomic<unsigned> tickets;
std::atomic<double> atomic_sum;
std::atomic<bool> raised;
std::atomic_flag taken;

void atomics(Hopper* lp) {
    ++tickets;
    if (one_in(lp, 1000)) atomic_sum += lp->now;
    unsigned seen = tickets;
    if (one_in(lp, 1000)) show(lp, tickets.compare_exchange_strong(seen, seen * 3 + lp->me));
    if (one_in(lp, 4)) show(lp, raised.exchange(one_in(lp, 2)) + tickets.fetch_or(4));
    if (one_in(lp, 500)) one_in(lp, 2) ? show(lp, taken.test_and_set()) : taken.clear();
    show_real(lp, atomic_sum + seen);
}

long double wide_sum;
__extension__ unsigned __int128 wide_count;
std::complex<double> phase{1, 0};
float narrow_sum;
bool odd;
std::bitset<200> bits;
std::vector<bool> packed_bits(200);
std::variant<int, double> either;

void odd_types(Hopper* lp) {
    wide_sum += lp->now;
    wide_count += lp->dice;
    phase *= std::complex(0.6, 0.8);
    narrow_sum = static_cast<float>(narrow_sum + lp->now);
    odd = !odd;
    bits.flip(below(&lp->dice, 200));
    packed_bits[below(&lp->dice, 200)].flip();
    one_in(lp, 2) ? static_cast<void>(either = 1) : static_cast<void>(either = lp->now);
    show(lp, static_cast<std::uint64_t>(wide_count >> 64) + odd + bits.count() + packed_bits[lp->me]);
    if (one_in(lp, 4)) show_real(lp, static_cast<double>(wide_sum) + phase.real() + narrow_sum);
    if (one_in(lp, 4)) show(lp, either.index());
}

constexpr unsigned width = 32;
double levels[width], spare[width];
int whole[width], order[width];
long cells[width];
long* cell_pointers[width];

[[gnu::noinline]] long sum_through(long* const* pointers) {
    long sum = 0;
    for (unsigned i = 0; i < width; ++i) sum += *pointers[i];
    return sum;
}

void vector_loops(Hopper* lp) {
    const int n = static_cast<int>(below(&lp->dice, 100));
    if (one_in(lp, 4)) {
        for (unsigned i = 0; i < width; ++i) levels[i] += lp->now * i, whole[i] ^= n + order[i];
    }
    if (one_in(lp, 400)) {
        for (unsigned i = 0; i < width; ++i) {
            if (whole[i] > n) spare[i] = levels[i];
        }
    }
    if (one_in(lp, 8)) std::rotate(order, order + 1, order + width), order[n % width] = n % width;
    cells[n % width] += n;
    long sum = sum_through(cell_pointers);
    for (const int index : order) sum += whole[index];
    show(lp, static_cast<std::uint64_t>(sum));
    show_real(lp, levels[n % width] + spare[n % width]);
}

// An optimiser with fused multiply-add must not round these otherwise when it runs them sequentially.
double products;

void fused_sums(Hopper* lp) {
    const double a = fraction(&lp->dice);
    const double b = fraction(&lp->dice);
    products += a * lp->now;
    products -= b * lp->now;
    products += a * b;
    show(lp, 0);
}

double peak, lowest = 1;

void extremes(Hopper* lp) {
    const double sample = fraction(&lp->dice);
    peak = std::fmax(peak, sample);
    if (sample < lowest) lowest = sample;
    show_real(lp, peak - lowest);
}

struct Node {
    Node* next;
    char* name;
    long uses;
};
Node* list = nullptr;
long* grown = nullptr;
std::size_t length = 0;

void c_structures(Hopper* lp) {
    if (one_in(lp, 300)) list = new (std::malloc(sizeof(Node))) Node{list, strdup(lp->me % 2 ? "odd" : "even"), 0};
    if (list != nullptr && one_in(lp, 900)) {
        std::free(list->name);
        std::free(std::exchange(list, list->next));
    }
    if (one_in(lp, 300)) {
        grown = static_cast<long*>(std::realloc(grown, ++length * sizeof *grown));
        grown[length - 1] = lp->events;
    }
    std::uint64_t seen = length == 0 ? 0 : static_cast<std::uint64_t>(grown[lp->events % length]++);
    for (Node* node = list; node != nullptr; node = node->next) seen += std::strlen(node->name) + node->uses++ % 3;
    show(lp, seen);
}

struct Policy {
    virtual ~Policy() = default;
    virtual std::uint64_t choose(Hopper* lp) { return choices += lp->me; }
    std::uint64_t choices = 0;
};
struct OtherPolicy : Policy {
    std::uint64_t choose(Hopper* /*lp*/) override { return ++choices * 3; }
};
std::unique_ptr<Policy> policy = std::make_unique<Policy>();
std::function<std::uint64_t()> next_number = [number = std::uint64_t{}]() mutable { return ++number; };

void objects(Hopper* lp) {
    if (one_in(lp, 1000)) policy = one_in(lp, 2) ? std::make_unique<Policy>() : std::make_unique<OtherPolicy>();
    if (one_in(lp, 1000))
        next_number = [steps = std::vector<std::uint64_t>(3, lp->me)]() mutable { return ++steps[1]; };
    show(lp, policy->choose(lp) + next_number());
}

std::priority_queue<double> best;
std::set<int> left{1, 2, 3, 4, 5, 6}, right{7, 8, 9};

void orderings(Hopper* lp) {
    if (best.empty() || one_in(lp, 800)) best.push(fraction(&lp->dice));
    if (best.size() > 4) best.pop();
    if (lp->now > 700 && one_in(lp, 40)) left.swap(right);
    std::uint64_t seen = 0;
    for (const int member : left) seen = seen * 10 + static_cast<std::uint64_t>(member);
    show(lp, seen);
    show_real(lp, best.top());
}

std::string long_text(10'000, '.');
char line[64];
char* rest = nullptr;
double whole_part;

void texts(Hopper* lp) {
    long_text[long_text.size() - 1 - below(&lp->dice, 8)] = static_cast<char>('a' + lp->me);
    if (one_in(lp, 200)) show(lp, std::hash<std::string>{}(std::string(long_text).substr(9'990)));
    std::snprintf(line, sizeof line, "%u apples", lp->events);
    if (one_in(lp, 500)) show(lp, std::strtoul(line, &rest, 10));
    if (one_in(lp, 500)) show_real(lp, std::modf(lp->now, &whole_part));
    if (one_in(lp, 500)) std::fwrite(line, 1, 4, stdout);
    std::printf("%s %g\n", rest != nullptr ? rest : line, whole_part);
}

// One function serves an LP's own memory, its stack and shared memory, so it keeps leaving its fast copy half way.
struct Account {
    long balance, moves, largest;
    double interest;
};
Account bank, fund;
long* history = nullptr;

[[gnu::noinline]] void refuse_odd(long amount) {
    if (amount % 16 == 1) throw amount;
}

[[gnu::noinline]] long transfer(Account* from, Account* to, const long* days, long count) {
    long seen = 0;
    for (long day = 0; day < count; ++day) {
        const long amount = (days[day] ^ from->balance ^ from->moves) & 255;
        try {
            if (day == 1) refuse_odd(amount);
            from->balance -= amount;
            from->moves = from->moves * 3 % 1001 + 1;
            from->largest = std::max(from->largest, amount);
        } catch (long refused) {
            to->moves += refused;
        }
        to->balance += amount;
        to->interest = to->interest / 2 + static_cast<double>(to->balance);
        seen += to->largest + to->moves + bank.moves + fund.largest;
    }
    return seen;
}

// Its first load may lie before the block.
[[gnu::noinline]] long around(const long* day, bool is_first) {
    const long later = day[0] * day[1] + day[2] * day[3];
    return is_first ? later : later ^ day[-1];
}

void mixed_pointers(Hopper* lp) {
    if (lp->own == nullptr) lp->own = new Account{};
    if (history == nullptr) history = new long[8]{};
    Account local{lp->events, 1, 2, 0};
    Account* const accounts[] = {static_cast<Account*>(lp->own), &local, &bank, &fund};
    const long days[] = {lp->me, 5, lp->events};
    const unsigned choices = one_in(lp, 3) ? 4 : 2;
    Account* from = accounts[below(&lp->dice, choices)];
    Account* to = accounts[below(&lp->dice, choices)];
    history[below(&lp->dice, 8)] = transfer(from, to, one_in(lp, 4) ? history : days, 3) % 1000;
    const unsigned day = below(&lp->dice, 3);
    show(lp, static_cast<std::uint64_t>(around(history + day, day == 0) + local.balance));
    show_real(lp, to->interest);
}

Account totals;

[[gnu::noinline]] void add_up(Account* to, const Account* from) {
    to->balance += from->balance;
    to->moves += from->moves;
    to->largest ^= from->largest;
    to->interest += from->interest;
}

void sums_through_pointers(Hopper* lp) {
    const Account news{lp->me, 1, lp->events, lp->now};
    Account local{};
    add_up(one_in(lp, 2) ? &totals : &local, &news);
    show_real(lp, local.interest);
}

// Only a library ever stores a pointer to an LP's heap in these.
std::string notice(40, 'a');
char* after_number = notice.data();

void use_letter(Hopper* lp, char* letters) {
    const unsigned at = below(&lp->dice, 40);
    if (one_in(lp, 40)) letters[at] = static_cast<char>('a' + lp->me % 26);
    show(lp, static_cast<std::uint64_t>(letters[at]));
}

void published_by_stream(Hopper* lp) {
    if (one_in(lp, 300)) {
        std::string().swap(notice);
        std::istringstream(std::string(40 + lp->me, 'b')) >> notice;
    }
    use_letter(lp, notice.data());
}

void published_by_strtol(Hopper* lp) {
    if (one_in(lp, 300)) show(lp, std::strtoul(strdup(("7" + std::string(40, 'b')).c_str()), &after_number, 10));
    use_letter(lp, after_number);
}

// As for a report at the end, a global leads to each LP's state.
Hopper* hoppers[HOPPERS];

void registry(Hopper* lp) { show(lp, one_in(lp, 1000) ? hoppers[(lp->me + 1) % HOPPERS]->events : 0); }

}  // namespace

int main(int argc, char** argv) {
    const std::map<std::string, void (*)(Hopper*)> kinds = {{"thread_locals", thread_locals},
                                                            {"static_objects", static_objects},
                                                            {"generators", generators},
                                                            {"atomics", atomics},
                                                            {"odd_types", odd_types},
                                                            {"vector_loops", vector_loops},
                                                            {"fused_sums", fused_sums},
                                                            {"extremes", extremes},
                                                            {"c_structures", c_structures},
                                                            {"objects", objects},
                                                            {"orderings", orderings},
                                                            {"texts", texts},
                                                            {"mixed_pointers", mixed_pointers},
                                                            {"sums_through_pointers", sums_through_pointers},
                                                            {"published_by_stream", published_by_stream},
                                                            {"published_by_strtol", published_by_strtol},
                                                            {"registry", registry}};
    if (argc != 2) return 2;
    if (!kinds.contains(argv[1])) {
        for (const auto& [name, handler] : kinds) std::puts(name.c_str());
        return 0;
    }
    visits = 100;
    for (unsigned i = 0; i < width; ++i) cell_pointers[i] = &cells[i * 7 % width];
    if (kinds.at(argv[1]) == registry) on_start = [](Hopper* lp) { hoppers[lp->me] = lp; };
    const int status = run_hops(kinds.at(argv[1]), 1500);
    std::printf("%ld %a %ld %a\n", visits, products, totals.largest, totals.interest);
    return status;
}
