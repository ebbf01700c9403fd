#include "kernel/interfaces/warped2/handlers.h"

#include <algorithm>
#include <functional>

#include "kernel/interfaces/refuse.h"
#include "kernel/interfaces/warped2/core.h"

namespace tidemark::warped2 {

using kernel::refuse;

namespace {

using Events = std::vector<std::shared_ptr<warped::Event>>;

// Only a class of a shared library can have two addresses, and to compare names is slow.
unsigned type_of(const warped::Event& event) {
    const std::type_info& type = typeid(event);
    const std::vector<EventClass>& classes = directory->classes;
    auto found = std::ranges::find(classes, &type, &EventClass::type);
    if (found == classes.end())
        found = std::ranges::find_if(classes, [&](const EventClass& other) { return *other.type == type; });
    if (found == classes.end()) refuse_unregistered(event.sender_name_, type);
    return first_class_type + static_cast<unsigned>(found - classes.begin());
}

std::uint32_t receiver_named(const std::string& name) {
    Writer copy;
    copy.write(name.data(), name.size());
    return id_of(copy.data(), copy.size());
}

// Shows `send` the Address and the bytes of each event that is not past the last time.
template <class Send>
void pack(const Events& events, const std::string& name, std::uint32_t sender, unsigned now,
          unsigned long long& generation, Send&& send) {
    for (const std::shared_ptr<warped::Event>& event : events) {
        if (event == nullptr) refuse("%s returned a null pointer among its events", name.c_str());
        const unsigned time = event->timestamp();
        if (time > directory->last_time) continue;
        if (time < now) refuse("%s sent an event to time %u, which is in the past", name.c_str(), time);
        event->sender_name_ = name;
        event->send_time_ = now;
        event->generation_ = generation++;
        const std::string& to = event->receiverName();
        const std::uint32_t receiver = to == name ? sender : receiver_named(to);
        if (receiver == Names::no_lp)
            refuse("%s sent an event to \"%s\", which is no LP's name", name.c_str(), to.c_str());
        const unsigned type = type_of(*event);
        Writer bytes;
        directory->classes[type - first_class_type].write(*event, bytes);
        send(Address{receiver, time, type}, std::string_view(bytes.data(), bytes.size()));
    }
}

Slot* make_slot(std::uint32_t lp) {
    prepare_heap();
    auto* slot = new Slot;
    slot->name = directory->names[lp];
    slot->generation = directory->lps[lp].first_event_count;
    keep_slot(slot);
    return slot;
}

double turn_of(std::uint32_t lp, unsigned time) {
    const auto lps = static_cast<std::uint32_t>(directory->lps.size());
    if (!has_turns(time, lps)) refuse("with %u LPs, it is too late for an event with no delay", lps);
    return time_of_turn(time, lp, lps);
}

}  // namespace

// WARPED2 runs the events that have no delay in the order of their senders, so a child can overtake its parent's
// siblings, which no key can express. Instead each LP holds such events, and releases one at a time. All that follows
// from those of one turn, and has a sender that is not later, is a single chain of the kernel's events. Each of them
// ends with the list of the LPs that are *waiting* to release within that turn, of which the first by name is next.
class Call {
public:
    Call(Slot& slot, std::uint32_t self, double now, Reader payload)
        : slot_(slot), self_(self), now_(now), time_(static_cast<unsigned>(now)), payload_(payload) {}

    void run(unsigned type) {
        if (type == release_type) return read_waiting(), release();
        if (slot_.lp == nullptr) {
            slot_.lp = directory->lps[self_].lp;
            warped::LPState& state = slot_.lp->getState();
            state.restoreState(*state.clone());
        }
        directory->classes[type - first_class_type].read_and_receive(payload_, *this);
    }

    void receive(const warped::Event& event) {
        if (event.event_type_ != warped::EventType::POSITIVE)
            refuse("the event's registered members lack cereal::base_class<warped::Event>(this)");
        if (event.timestamp() != time_) refuse("the event's registered members lack its timestamp");
        read_waiting();
        send_all(slot_.lp->receiveEvent(event));
    }

private:
    void read_waiting() {
        if (payload_.left() == 0) return;
        waiting_.resize(payload_.left() / sizeof(std::uint32_t));
        payload_.read(waiting_.data(), waiting_.size() * sizeof(std::uint32_t));
    }

    void send_all(const Events& events) {
        const bool had_held = !slot_.held.empty();
        pack(events, slot_.name, self_, time_, slot_.generation, [this](Address to, std::string_view bytes) {
            if (to.time == time_) return slot_.held.push_back({to, std::string(bytes)});
            post(to.receiver, place_of_delayed(to.time, time_), to.type, bytes.data(), bytes.size());
        });
        if (!had_held && !slot_.held.empty()) wait_for_turn();
        if (waiting_.empty()) return;
        const std::uint32_t next = waiting_.back();
        waiting_.pop_back();
        next == self_ ? release() : go_on_in_turn(next, release_type, {});
    }

    void wait_for_turn() {
        const double turn = turn_of(self_, time_);
        if (turn > now_) return post(self_, {turn, 0}, release_type, nullptr, 0);
        waiting_.insert(std::ranges::lower_bound(waiting_, self_, std::greater()), self_);
    }

    void release() {
        if (slot_.held.empty() || slot_.held.front().address.time != time_) return;  // It will be rolled back.
        Slot::Held& first = slot_.held.front();
        if (slot_.held.size() > 1) waiting_.push_back(self_);
        go_on_in_turn(first.address.receiver, first.address.type, std::move(first.bytes));
        slot_.held.pop_front();
    }

    void go_on_in_turn(std::uint32_t receiver, unsigned type, std::string bytes) const {
        bytes.append(reinterpret_cast<const char*>(waiting_.data()), waiting_.size() * sizeof(std::uint32_t));
        post(receiver, {now_, 0}, type, bytes.data(), bytes.size());
    }

    Slot& slot_;
    std::uint32_t self_;
    double now_;     // the kernel's
    unsigned time_;  // the model's
    Reader payload_;
    std::vector<std::uint32_t> waiting_;  // the next is last
};

void receive(Call& call, const warped::Event& event) { call.receive(event); }

void Writer::grow(std::size_t count) {
    std::vector<char> larger(2 * size_ + count);
    std::copy_n(data_, size_, larger.begin());
    larger_.swap(larger);
    data_ = larger_.data();
    capacity_ = larger_.size();
}

void Reader::refuse_overrun() { refuse("the event's class loads more than it saves"); }

void call_initialize(Directory& lps, std::uint32_t lp) {
    Directory::Entry& entry = lps.lps[lp];
    entry.first_events_at = lps.first_events.size();
    unsigned long long generation = 0;
    pack(entry.lp->initializeLP(), lps.names[lp], lp, 0, generation, [&](Address to, std::string_view bytes) {
        const std::size_t size = bytes.size();
        lps.first_events.write(&to, sizeof to);
        lps.first_events.write(&size, sizeof size);
        lps.first_events.write(bytes.data(), size);
    });
    entry.first_event_count = generation;
}

void send_first_events(std::uint32_t lp) {
    const Directory::Entry& entry = directory->lps[lp];
    const Writer& all = directory->first_events;
    Reader events(all.data() + entry.first_events_at, all.size() - entry.first_events_at);
    Slot* slot = nullptr;
    for (std::size_t sent = 0; sent < entry.first_event_count; ++sent) {
        Address to{};
        std::size_t size = 0;
        events.read(&to, sizeof to);
        events.read(&size, sizeof size);
        const char* bytes = events.take(size);
        if (to.time != 0) {
            post(to.receiver, place_of_delayed(to.time, 0), to.type, bytes, size);
            continue;
        }
        if (slot == nullptr) slot = make_slot(lp);
        slot->held.push_back({to, {bytes, size}});
    }
    if (slot != nullptr) post(lp, {turn_of(lp, 0), 0}, release_type, nullptr, 0);
}

void handle(std::uint64_t lp, double now, unsigned type, const void* payload, unsigned size, void* slot) {
    const auto self = static_cast<std::uint32_t>(lp);
    Call(slot != nullptr ? *static_cast<Slot*>(slot) : *make_slot(self), self, now, {payload, size}).run(type);
}

void destroy(Slot* slot) { delete slot; }

}  // namespace tidemark::warped2
