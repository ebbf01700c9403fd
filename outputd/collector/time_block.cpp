#include "outputd/collector/time_block.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <span>

#include "outputd/link/codec.h"

namespace tidemark::collector {
namespace {

constexpr std::uint8_t numbers_tried = 4;
constexpr unsigned word_bits = 64;

struct Decimal {
    std::uint64_t digits = 0;
    std::uint32_t decimals = 0;

    double value() const {
        static constexpr std::array<double, 16> powers{1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                       1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
        return static_cast<double>(static_cast<std::int64_t>(digits)) / powers[decimals];
    }
};

// The text's n-th decimal number, or 0. docs/wire-format.md defines it, so it must never change.
Decimal number_in(std::string_view text, unsigned n) {
    constexpr std::size_t most_decimals = 15;
    const char* at = text.data();
    const char* const end = at + std::min<std::size_t>(text.size(), 128);
    const auto digit = [&] { return static_cast<unsigned>(static_cast<unsigned char>(*at)) - '0'; };
    Decimal number;
    const auto take_digits = [&](const char* last) {
        for (; at != last && digit() < 10; ++at) number.digits = number.digits * 10 + digit();
    };
    for (; n > 0; --n) {
        while (at != end && digit() >= 10) ++at;
        number = {};
        take_digits(end);
        if (at == end || *at != '.') continue;
        const char* const point = ++at;
        take_digits(at + std::min(most_decimals, static_cast<std::size_t>(end - at)));
        number.decimals = static_cast<std::uint32_t>(at - point);
    }
    return number;
}

std::uint64_t bits_of(double time) { return std::bit_cast<std::uint64_t>(time); }

// Signed numbers, as `base + (value << shift)` with values of `width` bits.
struct Packing {
    std::uint64_t base = 0;
    std::uint8_t shift = 0;
    std::uint8_t width = 0;

    static auto fields(auto& self) { return std::tie(self.base, self.shift, self.width); }

    static Packing of(std::span<const std::uint64_t> numbers) {
        auto least = static_cast<std::int64_t>(numbers.front());
        std::int64_t most = least;
        std::uint64_t differing = 0;
        for (const std::uint64_t number : numbers) {
            least = std::min(least, static_cast<std::int64_t>(number));
            most = std::max(most, static_cast<std::int64_t>(number));
            differing |= number ^ numbers.front();
        }
        const auto base = static_cast<std::uint64_t>(least);
        const int shift = differing == 0 ? 0 : std::countr_zero(differing);
        return {base, static_cast<std::uint8_t>(shift),
                static_cast<std::uint8_t>(std::bit_width((static_cast<std::uint64_t>(most) - base) >> shift))};
    }
    std::size_t words_for(std::size_t count) const { return (count * width + word_bits - 1) / word_bits; }
};

void pack(std::string& bytes, const Packing& packing, std::span<const std::uint64_t> numbers) {
    std::vector<std::uint64_t> words(packing.words_for(numbers.size()) + 2);
    std::size_t bit = 0;
    std::uint64_t word = 0;
    for (const std::uint64_t number : numbers) {
        const std::uint64_t value = (number - packing.base) >> packing.shift;
        const std::size_t used = bit % word_bits;
        words[bit / word_bits] = word |= value << used;
        bit += packing.width;
        if (used + packing.width >= word_bits) word = value >> 1 >> (word_bits - 1 - used);
    }
    words[bit / word_bits] = word;
    link::Encoder encoder(bytes);
    encoder(packing);
    encoder.write(words.data(), packing.words_for(numbers.size()) * sizeof word);
}

std::vector<std::uint64_t> unpack(link::Decoder& decoder, std::size_t count) {
    const auto packing = decoder.next<Packing>();
    if (packing.width > word_bits || packing.shift >= word_bits) throw link::Malformed("the index is damaged");
    std::vector<std::uint64_t> words(packing.words_for(count) + 2);
    decoder.read(words.data(), packing.words_for(count) * sizeof(std::uint64_t));
    const std::uint64_t mask = packing.width == 0 ? 0 : ~std::uint64_t{0} >> (word_bits - packing.width);
    std::vector<std::uint64_t> numbers(count);
    for (std::size_t index = 0, bit = 0; index < count; ++index, bit += packing.width) {
        const std::size_t used = bit % word_bits;
        const std::uint64_t value = words[bit / word_bits] >> used | words[bit / word_bits + 1]
                                                                         << 1 << (word_bits - 1 - used);
        numbers[index] = packing.base + ((value & mask) << packing.shift);
    }
    return numbers;
}

}  // namespace

void TimeBlock::add(std::string_view text, double time) {
    if (calls_.empty()) [[unlikely]] {
        earliest_ = latest_ = time;
        number_ = 0;
        double least = 1;
        for (std::uint8_t number = 1; number <= numbers_tried; ++number) {
            if (const double off = std::abs(number_in(text, number).value() - time); off < least)
                least = off, number_ = number;
        }
    }
    const Decimal printed = number_in(text, number_);
    Call& call = calls_.emplace_back();  // A copy would read it in wider pieces than it was written in.
    call.time = time;
    call.digits = printed.digits;
    call.decimals = printed.decimals;
    call.size = static_cast<std::uint32_t>(text.size());
    bytes_ += text.size();
    earliest_ = std::min(earliest_, time);
    latest_ = std::max(latest_, time);
}

void TimeBlock::visit(const Visitor& visit) const {
    for (const Call& call : calls_) visit(call.size, call.time);
}

std::string TimeBlock::take_encoded() {
    const std::size_t count = calls_.size();
    std::array<std::uint64_t, most_calls> sizes, steps, errors;
    for (std::size_t index = 0; index < count; ++index) {
        const Call& call = calls_[index];
        sizes[index] = call.size;
        steps[index] = bits_of(call.time) - bits_of(calls_[index - (index > 0 ? 1 : 0)].time);
        errors[index] = bits_of(call.time) - bits_of(Decimal{call.digits, call.decimals}.value());
    }
    const Packing of_steps = Packing::of({steps.data(), count});
    const Packing of_errors = Packing::of({errors.data(), count});
    const bool by_text = number_ != 0 && of_errors.width < of_steps.width;
    std::string bytes =
        link::encoded(static_cast<std::uint16_t>(count), by_text ? number_ : std::uint8_t{0}, calls_.front().time);
    pack(bytes, Packing::of({sizes.data(), count}), {sizes.data(), count});
    pack(bytes, by_text ? of_errors : of_steps, {(by_text ? errors : steps).data(), count});
    calls_.clear();
    bytes_ = 0;
    return bytes;
}

void TimeBlock::visit_encoded(std::string_view encoded, std::string_view text, const Visitor& visit) {
    link::Decoder decoder(encoded);
    const auto count = decoder.next<std::uint16_t>();
    const auto number = decoder.next<std::uint8_t>();
    auto time = decoder.next<double>();
    const std::vector<std::uint64_t> sizes = unpack(decoder, count);
    const std::vector<std::uint64_t> differences = unpack(decoder, count);
    for (std::size_t index = 0; index < count && sizes[index] <= text.size(); text.remove_prefix(sizes[index++])) {
        const double guess = number == 0 ? time : number_in(text.substr(0, sizes[index]), number).value();
        time = std::bit_cast<double>(bits_of(guess) + differences[index]);
        visit(sizes[index], time);
    }
}

}  // namespace tidemark::collector
