// A stream buffer that calls a check before each write, to keep speculative events from the buffer behind it.
#pragma once

#include <streambuf>

namespace tidemark {

// `check` is called before each use, and returns only if the use may go ahead.
template <void (*check)()>
class GuardBuffer : public std::streambuf {
public:
    std::streambuf* guarded = nullptr;

private:
    using Mode = std::ios_base::openmode;

    std::streambuf* pass() const {
        check();
        return guarded;
    }
    int_type overflow(int_type c) override {
        return c == traits_type::eof() ? 0 : pass()->sputc(traits_type::to_char_type(c));
    }
    std::streamsize xsputn(const char* bytes, std::streamsize size) override { return pass()->sputn(bytes, size); }
    int sync() override { return pass()->pubsync(); }
    int_type underflow() override { return pass()->sgetc(); }
    int_type uflow() override { return pass()->sbumpc(); }
    int_type pbackfail(int_type c) override {
        return c == traits_type::eof() ? pass()->sungetc() : pass()->sputbackc(traits_type::to_char_type(c));
    }
    std::streamsize showmanyc() override { return pass()->in_avail(); }
    pos_type seekoff(off_type by, std::ios_base::seekdir from, Mode mode) override {
        return pass()->pubseekoff(by, from, mode);
    }
    pos_type seekpos(pos_type to, Mode mode) override { return pass()->pubseekpos(to, mode); }
    void imbue(const std::locale& locale) override { pass()->pubimbue(locale); }
};

}  // namespace tidemark
