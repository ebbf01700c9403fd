// Cases in which an event carries a pointer into its sender's state.
#include <cstring>
#include <map>
#include <memory>
#include <string>

#include "ticker.h"

namespace {

struct Account {
    long balance = 0;
    std::string note;
    std::map<int, long> history;
};

// The compiler refuses a pointer that it can see in an event.
class Handle {
public:
    Handle() = default;
    explicit Handle(Account* account) : account_(account) {}
    Account* get() const { return account_; }

private:
    Account* account_ = nullptr;
};

// The text moves the pointer from offset to offset.
struct Visit {
    int hops;
    std::string text;
    Handle account;
};

// The case says which account an event carries, and what its receiver does with that.
template <class Case>
class Bank {
public:
    static void configure(tidemark::Simulation& simulation) { Ticker<Case>::configure(simulation); }

    void start(tidemark::Context& sim) { pass_on(0, Case::starts_at_once ? &own_ : nullptr, sim); }

    void on(const Visit& visit, tidemark::Context& sim) {
        work(1500);
        const bool is_cases_turn = is_due({visit.hops});
        own_.balance = (own_.balance * 3 + visit.hops) % 1000;
        std::printf("%u has %ld\n", sim.self(), own_.balance);
        pass_on(visit.hops + 1, case_.act(visit.account.get(), own_, is_cases_turn), sim);
    }

    void finish(tidemark::Context& /*sim*/) {
        if constexpr (requires { case_.finish(); }) case_.finish();
    }

private:
    static void pass_on(int hops, Account* account, tidemark::Context& sim) {
        const tidemark::LpId receiver = sim.random().integer(0U, sim.lps() - 1);
        const Visit visit{hops, std::string(static_cast<std::size_t>(hops % 13), '.'), Handle(account)};
        sim.send(receiver, sim.now() + 0.25 + sim.random().exponential(0.75), visit);
    }

    Account own_;
    Case case_;
};

struct Reads {
    static constexpr bool starts_at_once = true;
    static Account* act(Account* other, Account& own, bool is_due) {
        if (is_due) std::printf("saw %ld\n", other->balance);
        return &own;
    }
};

// The first pointer is sent long after the start. Containers get nodes from the heaps of several LPs.
struct Writes {
    static constexpr bool starts_at_once = false;
    static Account* act(Account* other, Account& own, bool is_due) {
        if (other != nullptr) {
            other->history[static_cast<int>(own.balance % 7)] += other->balance++;
            other->history.erase(static_cast<int>(other->balance % 7));
            other->note = std::to_string(own.balance) + " was the balance of the last visitor";
        }
        std::printf("%zu %s\n", own.history.size(), own.note.c_str());
        return is_due ? &own : nullptr;
    }
};

// Only a library reads it.
struct Prints {
    static constexpr bool starts_at_once = false;
    static Account* act(Account* other, Account& own, bool is_due) {
        if (other != nullptr) std::printf("%s %zu\n", other->note.c_str(), std::strlen(other->note.c_str()));
        own.note.assign(static_cast<std::size_t>(own.balance % 40), 'x');
        return is_due ? &own : nullptr;
    }
};

// The receiver frees what the sender has allocated.
struct Gives {
    static constexpr bool starts_at_once = false;
    static Account* act(Account* other, Account& own, bool is_due) {
        if (const std::unique_ptr<Account> given(other); given) std::printf("%s\n", given->note.c_str());
        return is_due ? new Account{0, std::to_string(own.balance) + " is what the giver had", {}} : nullptr;
    }
};

// It is followed in later events, which carry nothing, and in finalisation.
struct Keeps {
    static constexpr bool starts_at_once = true;
    Account* kept = nullptr;

    Account* act(Account* other, Account& /*own*/, bool is_due) {
        if (other != nullptr) kept = other;
        if (is_due) finish();
        return nullptr;
    }
    void finish() const {
        if (kept != nullptr) std::printf("kept %ld\n", kept->balance++);
    }
};

// Each event reads a block that its sender never changes.
struct Shares {
    static constexpr bool starts_at_once = false;
    std::unique_ptr<Account> constant;

    Account* act(Account* other, Account& own, bool /*is_due*/) {
        if (other != nullptr) std::printf("saw %ld\n", other->balance);
        if (!constant) constant = std::make_unique<Account>(own);
        return constant.get();
    }
};

// Only its owner follows it, when it happens to come back.
struct Returns {
    static constexpr bool starts_at_once = false;
    static Account* act(Account* other, Account& own, bool /*is_due*/) {
        if (other == &own) ++other->balance;
        return other == nullptr ? &own : other;
    }
};

template <class Case>
int run(int argc, char** argv) {
    return tidemark::run<Bank<Case>>(argc - 1, argv + 1);
}

}  // namespace

int main(int argc, char** argv) {
    if (case_name(argc, argv) == "reads") return run<Reads>(argc, argv);
    if (case_name(argc, argv) == "writes") return run<Writes>(argc, argv);
    if (case_name(argc, argv) == "prints") return run<Prints>(argc, argv);
    if (case_name(argc, argv) == "gives") return run<Gives>(argc, argv);
    if (case_name(argc, argv) == "keeps") return run<Keeps>(argc, argv);
    if (case_name(argc, argv) == "shares") return run<Shares>(argc, argv);
    if (case_name(argc, argv) == "returns") return run<Returns>(argc, argv);
    return 2;
}
