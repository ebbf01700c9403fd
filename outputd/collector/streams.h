// A run's streams as plain files in its folder. Carries out merged records.
#pragma once

#include <list>
#include <optional>
#include <unordered_map>

#include "outputd/collector/time_index.h"
#include "shm/record.h"

namespace tidemark::collector {

// A record that no later attempt could carry out either. It ends the run's output.
struct Unstorable : std::runtime_error {
    using std::runtime_error::runtime_error;
};

// Every write names its offset. So from any saved state, the same records give the same files, however far an earlier
// attempt had got.
//
// A resumed run writes again what followed its save. Readers may have seen that, so the files are not cut back: the
// writer's place is, and what it repeats is only compared. A file is cut where it turns out to differ.
class Streams {
public:
    struct File {
        std::string name;  // in the run's folder
        std::uint64_t size = 0;
        std::uint64_t generation = 1;  // rises when the file is cut back

        static auto fields(auto& self) { return std::tie(self.name, self.size, self.generation); }
    };

    // When two streams share a file, its bytes depend on when stdio writes its buffer.
    enum class Manner : std::uint8_t {
        direct,     // no buffer
        ahead,      // alone on its file, so what stdio would hold is written already, and can be read
        buffered,   // as stdio
        discarded,  // /dev/null
    };

    struct Stream {
        shm::StreamId id{};
        std::uint32_t file = 0;
        Manner manner = Manner::direct;
        bool appends = true;
        std::uint64_t offset = 0;  // of `held`
        std::string held{};        // what stdio would not have written yet
        bool unused = true;        // as in StdioBuffer

        static auto fields(auto& self) {
            return std::tie(self.id, self.file, self.manner, self.appends, self.offset, self.held, self.unused);
        }
    };

    // How far the run has written a file.
    struct Place {
        std::uint64_t emptyings = 0;  // how often it has been opened with "w"
        std::uint64_t size = 0;

        friend auto operator<=>(const Place&, const Place&) = default;
        static auto fields(auto& self) { return std::tie(self.emptyings, self.size); }
    };

    // What version 2 has added to a File.
    struct Progress {
        std::uint64_t emptyings = 0;
        Place writer{};
        std::uint64_t indexed = 0;
        bool is_timed = true;

        static auto fields(auto& self) { return std::tie(self.emptyings, self.writer, self.indexed, self.is_timed); }
    };

    struct Saved {
        std::vector<File> files{};
        std::vector<Stream> streams{};  // oldest first
        bool is_timed = false;
        TimeIndex::Saved index{};
        std::vector<Progress> progress{};  // for each file

        static auto fields(auto& self) { return std::tie(self.files, self.streams); }
        static auto fields_of_version_2(auto& self) { return std::tie(self.is_timed, self.index, self.progress); }
    };

    // Makes the empty stdout and stderr of a new run.
    static Saved create(const std::filesystem::path& folder);
    Streams(std::filesystem::path folder, const Saved& saved);

    void apply(const shm::Record& record);
    void close_all();
    // For each file.
    std::vector<Place> places() const;
    bool has_reached(const std::vector<Place>& places) const;
    // Drops the open streams, and takes the writer back to those places. Files that came later go back to their start.
    void go_back(const std::vector<Place>& places);
    // At the run's end: cuts off what an earlier attempt wrote and this one has not.
    void cut_to_writer();
    // Brings the files up to date.
    void write();
    // Makes the files durable.
    Saved save();

    // By its name in the folder, or by the path that the model used. Null if there is none.
    const File* find(const std::string& name) const;
    std::string read(const File& file, std::uint64_t offset, std::size_t size) const;
    // Throws if the stream has no index.
    link::Found find(const link::Find& request);
    std::uint64_t bytes() const { return bytes_; }
    std::uint64_t index_bytes() const { return index_.bytes(); }

private:
    // A file, and the changes that it has not seen yet: first the cut, then the bytes.
    struct Target : File {
        std::optional<std::uint64_t> cut{};
        std::uint64_t pending_at = 0;
        std::string pending{};
        std::size_t streams = 0;
        shm::StreamId first_stream{};
        bool changed = false;
        bool unsynced = false;
        std::uint64_t emptyings = 0;
        std::optional<Place> behind{};  // the writer's place, while that is before the file's end
        TimeIndex::File index{};
        bool is_timed = true;

        Place end() const { return {emptyings, size}; }
        Place writer() const { return behind.value_or(end()); }
        // What the writer gives it now has been replaced since.
        bool is_far_behind() const { return behind && behind->emptyings < emptyings; }
    };

    // A piece of a file that the writer is repeating.
    struct Stored {
        std::optional<std::uint32_t> file{};
        std::uint64_t offset = 0;
        std::string bytes{};
    };

    void add(const Stream& stream);
    void open(shm::StreamId id, std::string_view body);
    std::uint32_t file_named(const std::string& name);
    void put(Stream& stream, std::string_view bytes, double time);
    void put_calls(Stream& stream, const shm::Record& record);
    void release(Stream& stream, std::size_t count);
    void flush_all();
    void close(shm::StreamId id);
    Stream* stream(shm::StreamId id);

    Target& change(std::uint32_t file);
    void write_to(std::uint32_t file, std::uint64_t offset, std::string_view bytes);
    std::size_t repeat(std::uint32_t file, std::uint64_t offset, std::string_view bytes);
    void empty(std::uint32_t file);
    void cut(std::uint32_t file, std::uint64_t size);
    void write(Target& target);

    std::filesystem::path folder_;
    std::vector<Target> files_;
    std::unordered_map<std::string, std::uint32_t> by_name_;
    std::list<Stream> streams_;  // oldest first
    std::unordered_map<shm::StreamId, std::list<Stream>::iterator> by_id_;
    std::vector<std::uint32_t> changed_;
    TimeIndex index_;
    bool is_timed_;
    Stored stored_;
    std::uint64_t bytes_ = 0;
    std::size_t pending_ = 0;
    bool new_names_ = true;
};

}  // namespace tidemark::collector
