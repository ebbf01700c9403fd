// A run's streams as plain files in its folder. Carries out merged records.
#pragma once

#include <list>
#include <optional>
#include <unordered_map>

#include "outputd/link/files.h"
#include "outputd/link/wire.h"
#include "shm/record.h"

namespace tidemark::collector {

// A record that no later attempt could carry out either. It ends the run's output.
struct Unstorable : std::runtime_error {
    using std::runtime_error::runtime_error;
};

// Every write names its offset. So from any saved state, the same records give the same files, however far an earlier
// attempt had got.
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

    struct Saved {
        std::vector<File> files{};
        std::vector<Stream> streams{};  // oldest first

        static auto fields(auto& self) { return std::tie(self.files, self.streams); }
    };

    // Makes the empty stdout and stderr of a new run.
    static Saved create(const std::filesystem::path& folder);
    Streams(std::filesystem::path folder, const Saved& saved);

    void apply(const shm::Record& record);
    void close_all();
    // Brings the files up to date.
    void write();
    // Makes the files durable.
    Saved save();

    // By its name in the folder, or by the path that the model used. Null if there is none.
    const File* find(const std::string& name) const;
    std::string read(const File& file, std::uint64_t offset, std::size_t size) const;
    std::uint64_t bytes() const { return bytes_; }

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
    };

    void add(const Stream& stream);
    void open(shm::StreamId id, std::string_view body);
    std::uint32_t file_named(const std::string& name);
    void put(Stream& stream, std::string_view bytes);
    void release(Stream& stream, std::size_t count);
    void flush_all();
    void close(shm::StreamId id);
    Stream* stream(shm::StreamId id);

    Target& change(std::uint32_t file);
    void write_to(std::uint32_t file, std::uint64_t offset, std::string_view bytes);
    void cut(std::uint32_t file, std::uint64_t size);
    void write(Target& target);

    std::filesystem::path folder_;
    std::vector<Target> files_;
    std::unordered_map<std::string, std::uint32_t> by_name_;
    std::list<Stream> streams_;  // oldest first
    std::unordered_map<shm::StreamId, std::list<Stream>::iterator> by_id_;
    std::vector<std::uint32_t> changed_;
    std::uint64_t bytes_ = 0;
    std::size_t pending_ = 0;
    bool new_names_ = true;
};

}  // namespace tidemark::collector
