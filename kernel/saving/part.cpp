#include "kernel/saving/part.h"

#include <sys/stat.h>

#include "common/open_or_throw.h"
#include "kernel/memory/region.h"
#include "kernel/saving/file_state.h"
#include "kernel/saving/mappings.h"

namespace tidemark::kernel {
namespace {

constexpr std::string_view part_header = "tidemark-part 1\n\n";

// So many bytes follow it. The last has none.
struct PartRecord {
    Address address = 0;  // 0 for a piece of the stream
    std::uint64_t size = 0;
};

class PartReader {
public:
    explicit PartReader(std::string path) : path_(std::move(path)), file_(open_or_throw(path_, O_RDONLY)) {}

    // False after the last.
    bool next() {
        offset_ += record_.size;
        read(Extent::of(&record_, sizeof record_), 0);
        offset_ += sizeof record_;
        return record_.size != 0;
    }
    const PartRecord& record() const { return record_; }
    // From this far into the record's bytes.
    void read(Extent bytes, std::uint64_t skipped) const {
        for (std::uint64_t offset = offset_ + skipped; !bytes.empty();) {
            const ssize_t got = pread(file_.get(), bytes_at(bytes.begin), bytes.size(), static_cast<off_t>(offset));
            if (got <= 0) throw_errno("cannot read " + path_, got < 0 ? errno : ENODATA);
            bytes.begin += static_cast<std::size_t>(got);
            offset += static_cast<std::size_t>(got);
        }
    }

private:
    std::string path_;
    Descriptor file_;
    PartRecord record_;
    std::uint64_t offset_ = part_header.size();  // of the record's bytes
};

template <class Visit>
void for_each_stored(std::span<const std::string> parts, const ExtentSet& wanted, Visit&& visit) {
    for (const std::string& path : parts) {
        for (PartReader part(path); part.next();) {
            const auto [address, size] = part.record();
            wanted.for_each_part({address, address + size}, true, [&](Extent pages) { visit(part, pages); });
        }
    }
}

}  // namespace

PartWriter::PartWriter(const std::filesystem::path& path)
    : file_(open_or_throw(path, O_WRONLY | O_CREAT | O_EXCL, S_IRUSR | S_IWUSR)) {
    out_.put_bytes(Extent::of(part_header.data(), part_header.size()));
}

// A Packer hands its last piece over in its destructor, which cannot throw.
void PartWriter::put_stream(const std::function<void(Packer&)>& write) {
    const SizeSignalDiscarded discarded;
    std::exception_ptr failure;
    const auto put_piece = [&](const Piece& piece) {
        try {
            if (!failure) out_.put(PartRecord{0, piece.size()}), out_.put_bytes(Extent::of(piece.data(), piece.size()));
        } catch (const std::system_error&) {
            failure = std::current_exception();
        }
    };
    {
        Packer out{put_piece};
        write(out);
    }
    if (failure) std::rethrow_exception(failure);
    out_.write_ahead();
    sync_file(file_.get(), "a part");
}

std::uint64_t PartWriter::finish(std::span<const Extent> pages) {
    const SizeSignalDiscarded discarded;
    PageMap page_map;
    for (const Extent some : pages) {
        page_map.for_each_filled_run(some, false, [this](Extent run) {
            out_.put(PartRecord{run.begin, run.size()});
            out_.put_bytes(run);
        });
    }
    out_.put(PartRecord{});
    const std::uint64_t sum = out_.finish();
    sync_file(file_.get(), "a part");
    return sum;
}

void read_stream(const std::filesystem::path& part, const std::function<void(Unpacker&)>& read) {
    PartReader reader(part);
    Unpacker in{[&](Piece& piece) {
        reader.next();
        piece.resize(reader.record().size);
        reader.read(Extent::of(piece.data(), piece.size()), 0);
    }};
    read(in);
}

// Huge pages are far faster to fill, but would make the untouched parts of sparse heaps resident.
void load_pages(std::span<const std::string> parts, std::span<const Extent> pages) {
    ExtentSet wanted;
    std::uint64_t all = 0;
    for (const Extent some : pages) wanted.add(some), all += some.size();
    std::uint64_t stored = 0;
    for_each_stored(parts, wanted, [&](const PartReader& /*part*/, Extent some) { stored += some.size(); });
    wanted.for_each([&](Extent some) {
        Region::close_pages(some);
        Region::open_pages(some);
        if (stored < all - all / 4) madvise(bytes_at(some.begin), some.size(), MADV_NOHUGEPAGE);
    });
    for_each_stored(parts, wanted,
                    [](const PartReader& part, Extent some) { part.read(some, some.begin - part.record().address); });
}

std::string fault_of_parts(const std::filesystem::path& folder, std::span<const SavedPart> parts) try {
    if (!SaveFile::is_in(folder)) return "no run is saved in " + folder.string() + "; all ranks must share the folder";
    for (const SavedPart& part : parts) part.check(folder);
    return "";
} catch (const std::runtime_error& failure) {
    return failure.what();
}

void remove_unused_parts(const std::filesystem::path& folder) {
    const Descriptor save(open(SaveFile::path_in(folder).c_str(), O_RDONLY | O_CLOEXEC));
    const bool is_absent = !save && errno == ENOENT;
    const std::string header = SaveFile::header_text(save);
    if (header.empty() && !is_absent) return;
    std::error_code ignored;
    for (const std::filesystem::path& path : std::filesystem::directory_iterator(folder, ignored)) {
        const std::string name = path.filename();
        if (name.starts_with(SavedPart::prefix) && header.find(name + '\n') == std::string::npos) unlink(path.c_str());
    }
}

}  // namespace tidemark::kernel
