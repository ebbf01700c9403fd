// The base of a WARPED2 model's events.
#pragma once

#include <memory>
#include <string>
#include <tuple>

// In a class, lists the members that travel with it. An event names cereal::base_class<warped::Event>(this) among them.
#define WARPED_REGISTER_SERIALIZABLE_MEMBERS(...)                \
    template <class TidemarkArchive>                             \
    void serialize(TidemarkArchive& tidemark_archive) {          \
        tidemark_archive(__VA_ARGS__);                           \
    }                                                            \
    template <class TidemarkVisit>                               \
    void tidemark_visit_members(TidemarkVisit& tidemark_visit) { \
        tidemark_visit(__VA_ARGS__);                             \
    }

namespace warped {

enum class EventType : bool { NEGATIVE, POSITIVE };

class Event {
public:
    virtual ~Event() = default;

    virtual const std::string& receiverName() const = 0;
    virtual unsigned timestamp() const = 0;
    // Tidemark uses neither of these two.
    virtual unsigned size() const { return 0; }
    unsigned base_size() const {
        return static_cast<unsigned>(sender_name_.size() + sizeof event_type_ + sizeof send_time_ + sizeof generation_);
    }

    // In the order in which an LP receives them.
    bool operator==(const Event& other) const { return key() == other.key(); }
    bool operator<(const Event& other) const { return key() < other.key(); }
    bool operator>(const Event& other) const { return other < *this; }
    bool operator<=(const Event& other) const { return !(other < *this); }
    bool operator>=(const Event& other) const { return !(*this < other); }

    // These are set when a handler has returned the event.
    std::string sender_name_;
    EventType event_type_ = EventType::POSITIVE;
    unsigned send_time_ = 0;
    unsigned long long generation_ = 0;  // how many events the sender had sent before

    WARPED_REGISTER_SERIALIZABLE_MEMBERS(sender_name_, event_type_, send_time_, generation_)

private:
    using Key = std::tuple<unsigned, unsigned, const std::string&, unsigned long long>;
    Key key() const { return {timestamp(), send_time_, sender_name_, generation_}; }
};

struct compareEvents {
    bool operator()(const std::shared_ptr<Event>& a, const std::shared_ptr<Event>& b) const { return *a < *b; }
};

}  // namespace warped
