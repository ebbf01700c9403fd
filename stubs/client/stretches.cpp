// The functions of <tidemark/stretches.h>.
#include <tidemark/stretches.h>

#include <chrono>
#include <filesystem>

#include "common/open_or_throw.h"
#include "stubs/client/client.h"

namespace tidemark::stubs {
namespace {

constexpr const char* note_signature = "tidemark-forwarded 1";

struct Note {
    std::string token;
    std::string run;
};

std::optional<Note> read_note(const char* path) {
    const Descriptor file(open(path, O_RDONLY | O_CLOEXEC));
    std::array<char, 512> text{};
    const ssize_t size = read(file.get(), text.data(), text.size());
    const auto fields = shm::split_fields({text.data(), static_cast<std::size_t>(std::max<ssize_t>(size, 0))});
    if (fields.size() != 3 || fields[0] != note_signature) return std::nullopt;
    return Note{fields[1], fields[2]};
}

// It is durable before the collector hears of the run, so a torn one may be replaced.
Note write_note(const std::filesystem::path& path) {
    Note note{shm::make_token(), shm::name_after(getpid())};
    const std::string text = shm::join_fields({note_signature, note.token, note.run});
    const Descriptor file = open_or_throw(path, O_WRONLY | O_CREAT | O_TRUNC, S_IRUSR | S_IWUSR);
    if (write(file.get(), text.data(), text.size()) != std::ssize(text) || fsync(file.get()) != 0)
        throw_errno("cannot write " + path.string());
    fsync(open_or_throw(path.parent_path(), O_RDONLY).get());
    return note;
}

void begin_stretch(Forwarding& forwarding, const tidemark_stretch& given) {
    shm::Stretch stretch = forwarding.stretch();
    std::string run = forwarding.usual_run();
    if (stretch.id == 0) {
        const std::optional<Note> earlier = given.starts_again ? read_note(given.note) : std::nullopt;
        const Note note = earlier ? *earlier : write_note(given.note);
        stretch.token = note.token;
        stretch.directory = std::filesystem::current_path();
        run = note.run;
    }
    const auto now = std::chrono::system_clock::now().time_since_epoch() / std::chrono::nanoseconds(1);
    stretch.after = stretch.id;
    stretch.id = std::max(stretch.after + 1, static_cast<std::uint64_t>(now));
    stretch.is_first = given.is_first_of_process;
    forwarding.plan_stretch(stretch, run, {given.locks, given.locks + given.lock_count});
}

}  // namespace
}  // namespace tidemark::stubs

using namespace tidemark::stubs;

void tidemark_begin_stretch(const tidemark_stretch* stretch) {
    tidemark_end_stretch();  // of the process's last simulation
    tidemark_expect_forwarding();
    or_give_up([&] { begin_stretch(*process_state.forwarding, *stretch); });
}

void tidemark_end_stretch() {
    if (client != nullptr || process_state.daemon == nullptr || process_state.forwarding == nullptr) return;
    or_give_up([] {
        process_state.forwarding->pause();
        delete std::exchange(process_state.daemon, nullptr);
    });
}
