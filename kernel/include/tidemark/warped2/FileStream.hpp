// A file that one LP of a WARPED2 model reads or writes.
#pragma once

#include <fstream>
#include <string>

namespace warped {

class FileStream : public std::fstream {
public:
    FileStream() = default;
    FileStream(const std::string& path, std::ios_base::openmode mode) : std::fstream(path, mode) {}

    template <class Value>
    FileStream& operator<<(const Value& value) {
        stream() << value;
        return *this;
    }
    FileStream& operator<<(std::ostream& (*manipulator)(std::ostream&)) {
        manipulator(*this);
        return *this;
    }
    // WARPED2 writes a character as its number.
    FileStream& operator<<(char value) { return *this << +value; }
    FileStream& operator<<(signed char value) { return *this << +value; }
    FileStream& operator<<(unsigned char value) { return *this << +value; }

private:
    std::ostream& stream() { return *this; }
};

}  // namespace warped
