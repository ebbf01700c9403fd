// The buffer that a thread formats into. It grows to any length and never uses an LP's heap.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string_view>

namespace tidemark::stubs {

class Text {
public:
    std::string_view view() const { return {begin_, end_}; }
    std::size_t size() const { return view().size(); }

    // The text will be in `place` for as long as it fits there.
    void clear(std::span<char> place = {}) {
        if (place.empty()) place = {own_.get(), own_size_};
        begin_ = end_ = place.data();
        limit_ = begin_ + place.size();
    }
    void append(std::string_view text) {
        char* to = room(end_, text.size());
        end_ = to + text.copy(to, text.size());
    }

    // A writer of many small parts keeps the end to itself, in a register: it begins at `end`, asks for `room` after
    // what it has written, which may move the text, and says where it stopped.
    char* end() const { return end_; }
    char* room(char* end, std::size_t count) {
        return count < static_cast<std::size_t>(limit_ - end) ? end : grow(end, count);
    }
    void end_at(char* end) { end_ = end; }

private:
    [[gnu::cold]] char* grow(char* end, std::size_t count);

    char* begin_ = nullptr;
    char* end_ = nullptr;
    char* limit_ = nullptr;
    std::unique_ptr<char[]> own_;
    std::size_t own_size_ = 0;
};

}  // namespace tidemark::stubs
