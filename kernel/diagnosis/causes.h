// Charges the time that a parallel run loses to the variables and calls of the model that caused it.
#pragma once

#include <map>

#include "common/diagnosis.h"
#include "kernel/program/places.h"

namespace tidemark::kernel {

// The name of shared memory that lies in no variable, and that none is known to lead to.
inline constexpr char unnamed_memory[] = "(memory that is no global variable)";
// The same for a block of an LP's.
inline constexpr char exchanged_block[] = "(a block that one LP has from another)";

// The cause of a stop is the first thing that workers may not do, in the event that then runs alone.
class Causes {
public:
    // While it lives, the static functions on this thread go to `causes`, if that is not null. Make it on the stack,
    // above the handlers.
    class Scope {
    public:
        explicit Scope(Causes* causes) {
            current_ = causes;
            if (causes != nullptr) causes->stack_top_ = this;
        }
        ~Scope() { current_ = nullptr; }
        Scope(const Scope&) = delete;
        Scope& operator=(const Scope&) = delete;
    };

    // These two are for a handler that runs alone. The second allocates nothing.
    static void note_variable(const char* name);
    static void note_reason(const char* phrase);
    // The handler's stack may be damaged.
    static void note_crash() { current_ = nullptr; }
    static void note_rollbacks(const char* variable, std::uint64_t rollbacks);

    // These two surround the event that stopped the workers. `workers_reason` is for when it shows no cause itself.
    void begin_search() { found_ = Found{}; }
    void end_search(const char* workers_reason);
    // To the cause of the last stop.
    void charge(double seconds);
    // The workers were used, and lost so much time in all. What stops do not explain goes to the rollbacks.
    void end_period(double lost_seconds, std::uint64_t rollbacks, std::uint64_t events, std::uint64_t events_alone);
    // The workers were not used, because they had lost too much. The causes that recur share this as they shared that.
    void charge_all(double seconds) { lost_on_one_thread_ += seconds; }

    std::vector<Cause> ranked() const;

private:
    struct Found {
        const char* name = nullptr;
        bool is_variable = false;
        Places::Backtrace backtrace{};
    };
    struct Entry {
        Cause cause;
        std::uint64_t occurrences = 0;
        std::uint64_t rollbacks = 0;  // in this period
    };

    void find(const char* name, bool is_variable);
    Entry& entry_for(const Found& found);

    static inline constinit thread_local Causes* current_ = nullptr;

    const Places places_;
    const void* stack_top_ = nullptr;
    std::optional<Found> found_;                                    // during a search
    std::map<std::pair<const char*, std::string>, Entry> entries_;  // by name, and by place unless that is a variable's
    std::map<const char*, Entry*> variables_;                       // the last of each name
    Entry* last_stop_ = nullptr;
    double charged_ = 0;  // in this period
    double lost_ = 0;
    std::uint64_t events_ = 0;  // of those periods
    std::uint64_t events_alone_ = 0;
    double lost_on_one_thread_ = 0;
};

}  // namespace tidemark::kernel
