#include "outputd/link/log_file.h"

#include <fcntl.h>
#include <zlib.h>

#include <limits>

#include "common/checksum.h"
#include "outputd/link/codec.h"

namespace tidemark::link {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t header_size = 2 * sizeof(std::uint32_t);

}  // namespace

bool LogFile::begins_with(const fs::path& path, std::string_view signature) {
    return read_at(open_or_throw(path, O_RDONLY), 0, signature.size(), path) == signature;
}

std::uint32_t LogFile::sum_of(std::string_view frame) const {
    if (sum_ == Sum::crc32)
        return static_cast<std::uint32_t>(crc32_z(0, reinterpret_cast<const Bytef*>(frame.data()), frame.size()));
    const std::uint64_t sum = checksum(frame);
    return static_cast<std::uint32_t>(sum ^ (sum >> 32));
}

LogFile::LogFile(fs::path path, std::string_view signature, Sum sum)
    : sum_(sum),
      path_(std::move(path)),
      file_(open_or_throw(path_, O_RDWR | O_CREAT | O_TRUNC, 0600)),
      size_(signature.size()) {
    write_at(file_, 0, signature, path_);
}

LogFile::LogFile(fs::path path, std::string_view signature, const Visitor& visit, Sum sum)
    : sum_(sum), path_(std::move(path)), size_(signature.size()) {
    if (!signature.starts_with(read_at(file(), 0, signature.size(), path_))) {
        throw Malformed(path_.string() + " is not in a format that this version of Tidemark knows");
    }
    const std::uint64_t end = fs::file_size(path_);
    while (size_ + header_size <= end) {
        Place place{size_ + header_size};
        std::uint32_t stored = 0;
        Decoder(read_at(file_, size_, header_size, path_))(place.size, stored);
        if (place.size == 0 || place.offset + place.size > end) break;
        const std::string frame = read(place);
        if (sum_of(frame) != stored) break;
        visit(place, frame);
        size_ = place.offset + place.size;
    }
    torn_ = size_ != end;
}

const Descriptor& LogFile::file() {
    if (!file_) file_ = open_or_throw(path_, O_RDWR);
    return file_;
}

LogFile::Place LogFile::append(std::string_view frame) {
    if (frame.size() > std::numeric_limits<std::uint32_t>::max()) throw_errno("cannot write " + path_.string(), EFBIG);
    if (torn_ && ftruncate(file().get(), static_cast<off_t>(size_)) != 0) throw_errno("cannot cut " + path_.string());
    const Place place{size_ + header_size, static_cast<std::uint32_t>(frame.size())};
    torn_ = true;
    write_at(file(), size_, encoded(place.size, sum_of(frame)), path_);
    write_at(file_, place.offset, frame, path_);
    torn_ = false;
    size_ = place.offset + place.size;
    return place;
}

std::string LogFile::read(const Place& place) {
    std::string frame = read_at(file(), place.offset, place.size, path_);
    if (frame.size() != place.size) throw_errno("cannot read " + path_.string(), EIO);
    return frame;
}

void LogFile::sync() { link::sync(file(), path_); }

void LogFile::sync_or_cut(std::uint64_t size) {
    if (fdatasync(file().get()) == 0) return;
    const int error = errno;
    size_ = size;
    torn_ = ftruncate(file_.get(), static_cast<off_t>(size)) != 0;
    throw_errno("cannot write to " + path_.string(), error);
}

void LogFile::rename(const fs::path& path) {
    if (::rename(path_.c_str(), path.c_str()) != 0) throw_errno("cannot replace " + path.string());
    path_ = path;
    link::sync(path_.parent_path());
}

}  // namespace tidemark::link
