// What the headers of the WARPED2 interface need of its library. Not for use by models.
#pragma once

#include <array>
#include <cstddef>
#include <cstring>
#include <memory>
#include <string>
#include <typeinfo>
#include <vector>

namespace warped {
class Event;
class LogicalProcess;
}  // namespace warped

namespace tidemark {  // NOLINT(modernize-concat-nested-namespaces): C++11
namespace warped2 {

// The bytes of an event. They lie on the stack while there is room, where no checkpoint copies them.
class Writer {
public:
    Writer() {}  // NOLINT(*-use-equals-default): that would zero the room
    Writer(const Writer&) = delete;
    Writer& operator=(const Writer&) = delete;

    void write(const void* bytes, std::size_t count) {
        if (count > capacity_ - size_) grow(count);
        if (count != 0) std::memcpy(data_ + size_, bytes, count);
        size_ += count;
    }
    const char* data() const { return data_; }
    std::size_t size() const { return size_; }

private:
    void grow(std::size_t count);

    std::array<char, 1024> room_;
    std::vector<char> larger_;
    char* data_ = room_.data();
    std::size_t size_ = 0;
    std::size_t capacity_ = sizeof room_;
};

class Reader {
public:
    Reader(const void* bytes, std::size_t size) : next_(static_cast<const char*>(bytes)), left_(size) {}

    const char* take(std::size_t count) {
        if (count > left_) refuse_overrun();
        left_ -= count;
        next_ += count;
        return next_ - count;
    }
    void read(void* bytes, std::size_t count) {
        if (count != 0) std::memcpy(bytes, take(count), count);
    }
    std::size_t left() const { return left_; }

private:
    [[noreturn]] static void refuse_overrun();

    const char* next_;
    std::size_t left_;
};

// One call of an LP's handler.
class Call;
void receive(Call& call, const warped::Event& event);

struct EventClass {
    const std::type_info* type;
    void (*write)(warped::Event&, Writer&);
    void (*read_and_receive)(Reader&, Call&);
};

// Before `main`. Returns true.
bool declare(const EventClass& event_class);

struct ModelOption {
    std::string name;    // without dashes
    std::string letter;  // may be empty
    bool takes_value;
};

// What the command line, the variables and the configuration file ask of a run.
struct Launch;

// These exit after a mistake. The first leaves in `words` those that are the model's, after the program's name.
std::shared_ptr<Launch> read_launch(std::vector<std::string>& words, const std::vector<ModelOption>& options);
std::shared_ptr<Launch> read_launch(const std::string& configuration_file, unsigned last_time);
[[noreturn]] void refuse_usage(const std::string& cause);
// Follows the model's own help.
void print_help(const std::vector<ModelOption>& options);
const char* version();

void simulate(const Launch& launch, const std::vector<warped::LogicalProcess*>& lps);

}  // namespace warped2
}  // namespace tidemark
