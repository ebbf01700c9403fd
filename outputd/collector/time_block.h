// One block of the index by simulated time: the exact time and the size of some consecutive calls to one file.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace tidemark::collector {

// A time is stored as its difference from a guess, which is the time before it, or else a number in the call's text.
// Most lines print their time, and then only the digits that they leave out cost anything.
class TimeBlock {
public:
    using Visitor = std::function<void(std::size_t size, double time)>;

    void add(std::string_view text, double time);
    bool is_full() const { return calls_.size() >= most_calls || bytes_ >= most_bytes; }
    bool empty() const { return calls_.empty(); }
    std::uint64_t bytes() const { return bytes_; }
    std::pair<double, double> earliest_and_latest() const { return {earliest_, latest_}; }
    void visit(const Visitor& visit) const;
    // Leaves it empty.
    std::string take_encoded();

    // `text` is what those calls wrote. It stops at one that is not all there. Throws link::Malformed.
    static void visit_encoded(std::string_view encoded, std::string_view text, const Visitor& visit);

private:
    static constexpr std::size_t most_calls = 1024;
    static constexpr std::size_t most_bytes = std::size_t{256} << 10;

    struct Call {
        double time;
        std::uint64_t digits;  // of the number in its text
        std::uint32_t decimals;
        std::uint32_t size;
    };

    std::vector<Call> calls_;
    std::uint64_t bytes_ = 0;
    double earliest_ = 0, latest_ = 0;
    std::uint8_t number_ = 0;  // which of a call's numbers is its time, from 1; 0 for none
};

}  // namespace tidemark::collector
