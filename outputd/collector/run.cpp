#include "outputd/collector/run.h"

#include <fmt/format.h>

#include <algorithm>

namespace tidemark::collector {
namespace {

namespace fs = std::filesystem;
using link::Ending;
using link::LogFile;

constexpr std::array<std::string_view, 2> signatures{"tidemark journal 1\n", "tidemark journal 2\n"};
constexpr std::string_view save_signature = "tidemark places 1\n";
constexpr const char* draft_prefix = ".tidemark-draft";
constexpr const char* removed_prefix = ".tidemark-removed";
constexpr const char* journal_name = ".journal";
// How much a restart may have to redo.
constexpr std::uint64_t checkpoint_period = std::uint64_t{64} << 20;
// How much is merged before the run's readers have a turn.
constexpr std::size_t bytes_per_slice = std::size_t{16} << 20;
// A kernel that this collector has not seen yet may be behind a broken link, or slow to start.
constexpr int patience_factor_if_unseen = 6;

struct Frame {
    std::uint32_t source = 0;
    link::Token token{};
    std::string_view entries;

    static auto fields(auto& self) { return std::tie(self.source, self.token, self.entries); }
};

LogFile::Sum sum_for(std::uint16_t version) { return version == 1 ? LogFile::Sum::crc32 : LogFile::Sum::of_saves; }

LogFile new_journal(const fs::path& path, std::uint16_t version) {
    return {path, signatures.at(version - 1U), sum_for(version)};
}

fs::path beside(const fs::path& folder, const char* prefix) {
    return folder.parent_path() / (prefix + ('-' + folder.filename().string()));
}

fs::path save_in(const fs::path& folder, std::uint64_t stretch) { return folder / ".saves" / std::to_string(stretch); }

void write_places(const fs::path& path, const std::vector<Streams::Place>& places) {
    fs::create_directory(path.parent_path());
    LogFile file(path.parent_path() / "draft", save_signature);
    file.append(link::encoded(places));
    file.sync();
    file.rename(path);
}

std::optional<std::vector<Streams::Place>> read_places(const fs::path& path) {
    std::optional<std::vector<Streams::Place>> places;
    if (!fs::exists(path)) return places;
    const LogFile file(path, save_signature,
                       [&](const LogFile::Place&, std::string_view frame) { link::Decoder{frame}(places.emplace()); });
    return places;
}

[[noreturn]] void refuse_without_save() {
    throw link::Refused(
        "it lacks the output up to the saved point; deliver the run's spools, or copy its folder there");
}

}  // namespace

// The first frame of a journal.
struct Run::Checkpoint {
    struct SavedSource {
        std::uint32_t index = 0;
        link::Token token{};
        std::uint64_t next = 0;  // the number of its first batch in this journal
        bool ended = false;
        Ending ending{};

        static auto fields(auto& self) { return std::tie(self.index, self.token, self.next, self.ended, self.ending); }
    };

    Header header;
    std::uint64_t skip = 0;
    std::vector<SavedSource> sources{};
    Streams::Saved streams{};

    static auto fields(auto& self) { return std::tie(self.header, self.skip, self.sources, self.streams); }

    template <class Codec>
    static void code(Codec codec, auto& self, std::uint16_t version) {
        codec(self);
        if (version == 1) return;
        codec(self.header.stretch);
        std::apply(codec, Streams::Saved::fields_of_version_2(self.streams));
    }
    std::string encoded(std::uint16_t version) const {
        std::string bytes;
        code(link::Encoder(bytes), *this, version);
        return bytes;
    }
};

std::int64_t microseconds_now() {
    return std::chrono::system_clock::now().time_since_epoch() / std::chrono::microseconds(1);
}

bool Run::exists(const fs::path& folder) {
    std::error_code unknown;
    return fs::exists(folder / journal_name, unknown);
}

void Run::create(const fs::path& folder, const link::Sender& sender) {
    if (fs::exists(fs::symlink_status(folder))) throw link::Refused("the name '" + sender.run + "' is taken");
    if (sender.stretch.after != 0) refuse_without_save();
    const fs::path draft = beside(folder, draft_prefix);
    fs::remove_all(draft);
    fs::create_directory(draft);
    LogFile journal = new_journal(draft / journal_name, sender.version);
    Checkpoint start;
    start.header = {sender.run_token, sender.sources, microseconds_now()};
    start.header.stretch = sender.stretch;
    start.streams = Streams::create(draft);
    start.streams.is_timed = sender.version > 1;
    journal.append(start.encoded(sender.version));
    journal.sync();
    link::sync(draft);
    fs::rename(draft, folder);  // It cannot replace a file, or a folder with anything in it.
    link::sync(folder.parent_path());
}

void Run::remove(const fs::path& folder) {
    const fs::path removed = beside(folder, removed_prefix);
    fs::remove_all(removed);
    fs::rename(folder, removed);
    link::sync(folder.parent_path());
    fs::remove_all(removed);
}

void Run::clear_leftovers(const fs::path& folder) {
    std::error_code harmless;
    for (const fs::path& entry : fs::directory_iterator(folder)) {
        const std::string name = entry.filename();
        if (name.starts_with(draft_prefix) || name.starts_with(removed_prefix)) fs::remove_all(entry, harmless);
    }
}

Run::Run(const fs::path& folder, Clock::duration patience)
    : folder_(folder),
      patience_(patience),
      version_(LogFile::begins_with(folder / journal_name, signatures[1]) ? 2 : 1),
      journal_(
          folder / journal_name, signatures.at(version_ - 1U),
          [this](const LogFile::Place& place, std::string_view frame) {
              if (streams_) return restore(place, frame);
              Checkpoint checkpoint;
              Checkpoint::code(link::Decoder(frame), checkpoint, version_);
              restore(checkpoint);
              live_bytes_ = checkpoint_bytes_ = frame.size();
          },
          sum_for(version_)) {
    if (!streams_) throw std::runtime_error(journal_.path().string() + " is damaged");
    // A killed collector leaves frames that are whole but not durable.
    if (changed_) journal_.sync();
    // Readers must not see the files at an earlier point than before.
    merge(std::numeric_limits<std::size_t>::max());
    resting_ = !changed_ && (header_.over || !header_.failure.empty());
    journal_.rest();
}

void Run::restore(const Checkpoint& checkpoint) {
    header_ = checkpoint.header;
    skip_ = checkpoint.skip;
    for (const auto& saved : checkpoint.sources) {
        sources_[saved.index].window = {saved.token, saved.next,
                                        saved.ended ? std::optional(saved.ending) : std::nullopt};
    }
    streams_.emplace(folder_, checkpoint.streams);
    if (!header_.over) begin_merge();
}

void Run::begin_merge() {
    merge_.emplace(header_.sources, [this](const shm::Record& record) {
        if (skip_ == 0) return streams_->apply(record);
        --skip_;
    });
}

void Run::restore(const LogFile::Place& place, std::string_view frame) {
    const auto [index, token, entries] = link::Decoder(frame).next<Frame>();
    if (index >= header_.sources) throw std::runtime_error(folder_.string() + " has a damaged journal");
    Source& source = sources_[index];
    source.window = {token, source.window.expected() + 1, link::inspect(entries).ending};
    keep(source, place);
}

void Run::keep(Source& source, const LogFile::Place& place, std::string frame) {
    changed_ = true;
    if (header_.over) return;
    source.kept.push_back({place, 0, std::move(frame)});
    live_bytes_ += place.size;
}

bool Run::has_no_need_of(const link::Batch& batch) const {
    const link::Sender& sender = batch.sender;
    return batch.is_left && sender.run_token == header_.token && sender.stretch.id != 0 &&
           sender.stretch.id < header_.stretch.id;
}

bool Run::would_grow_by(const link::Batch& batch) const {
    const auto known = sources_.find(batch.sender.source);
    const bool is_known = known != sources_.end() && known->second.window.sender() == batch.sender.token;
    return !batch.entries.empty() && !(is_known && batch.sequence < known->second.window.expected());
}

// All that earlier stretches wrote after the save comes again, so what has yet to arrive of them is not waited for.
void Run::begin_stretch(const link::Batch& batch) {
    const link::Stretch& stretch = batch.sender.stretch;
    if (stretch.id < header_.stretch.id) throw link::Refused("a process that began later has resumed it");
    link::ReceiveWindow().take({}, batch);
    do {
        store();
    } while (busy_);
    const auto places =
        stretch.after == 0 ? std::vector<Streams::Place>() : read_places(save_in(folder_, stretch.after));
    if (!places || !streams_->has_reached(*places)) refuse_without_save();
    streams_->go_back(*places);
    header_ = {header_.token, batch.sender.sources, header_.started, header_.gvt, false, "", stretch};
    sources_.clear();
    skip_ = 0;
    live_bytes_ = checkpoint_bytes_;
    begin_merge();
    checkpoint();
}

void Run::take(const link::Peer& peer, const link::Batch& batch) {
    const link::Sender& sender = batch.sender;
    const bool is_other_stretch = sender.stretch.id != header_.stretch.id;
    const bool fits =
        is_other_stretch ? sender.stretch.id != 0 && header_.stretch.id != 0 : sender.sources == header_.sources;
    if (sender.run_token != header_.token || sender.version != version_ || !fits)
        throw link::Refused("the name '" + sender.run + "' is taken");
    if (is_other_stretch) begin_stretch(batch);
    const auto known = sources_.find(sender.source);
    link::ReceiveWindow window = known == sources_.end() ? link::ReceiveWindow() : known->second.window;
    const bool next = window.take(peer, batch);
    Source& source = sources_[sender.source];
    source.window = std::move(window);
    source.seen = true;
    last_taken_ = Clock::now();
    resting_ = false;
    if (!next) return;
    if (!unsynced_) unsynced_ = journal_.size();
    std::string frame = link::encoded(Frame{sender.source, sender.token, batch.entries});
    const LogFile::Place place = journal_.append(frame);
    keep(source, place, std::move(frame));
}

void Run::store() {
    const auto news = std::exchange(unsynced_, std::nullopt);
    if (news) journal_.sync_or_cut(*news);
    if (news || busy_) merge(bytes_per_slice);
    // A kernel that is ahead of the others may be so by more than memory holds.
    for (auto& [index, source] : sources_) {
        for (auto kept = source.kept.rbegin(); kept != source.kept.rend() && !kept->frame.empty(); ++kept)
            std::string().swap(kept->frame);
    }
}

void Run::acknowledge(link::Listener& listener) {
    const auto now = Clock::now();
    bool sending = false;
    bool connected = false;
    for (auto& [index, source] : sources_) {
        // Not while busy: when the last kernel has its last acknowledgement, the files are complete.
        if (!busy_) source.window.make_safe();
        source.window.answer(listener, now);
        connected |= source.window.connected();
        sending |= source.window.connected() && !source.window.ending();
    }
    if (!header_.over) {
        const std::string failure = missing(now);
        changed_ |= failure != std::exchange(header_.failure, failure);
    }
    const bool still = !busy_ && !sending && (header_.over || !header_.failure.empty());
    if ((still && changed_) || journal_.size() > 2 * live_bytes_ + checkpoint_period) checkpoint();
    resting_ = still && !connected;
    if (resting_) journal_.rest();
}

// Goes on until the merge waits for a batch that has not come, or the budget is spent.
void Run::merge(std::size_t budget) {
    busy_ = false;
    if (header_.over) return;
    try {
        std::size_t spent = 0;
        do {
            const std::size_t before = spent;
            for (auto& [index, source] : sources_) spent += feed(index, source);
            merge_->drain();
            busy_ = spent > before;
        } while (busy_ && spent < budget && !merge_->done());
        for (auto& [index, source] : sources_) retire(index, source);
        if (merge_->done()) end({});
    } catch (const Unstorable& failure) {
        end(failure.what());
    }
    streams_->write();
}

std::size_t Run::feed(std::uint32_t index, Source& source) {
    if (source.fed == source.kept.size() || !merge_->wants(index)) return 0;
    Kept& kept = source.kept[source.fed++];
    const std::string frame = kept.frame.empty() ? journal_.read(kept.place) : std::exchange(kept.frame, {});
    const auto contents = link::feed(link::Decoder(frame).next<Frame>().entries, *merge_, index);
    source.records_fed += kept.records = contents.records;
    if (contents.gvt != link::no_gvt && (index == 0 || contents.gvt > header_.gvt)) header_.gvt = contents.gvt;
    return frame.size();
}

// The last batch that was fed stays, because it holds the source's watermark.
void Run::retire(std::uint32_t index, Source& source) {
    for (; source.fed > 1; --source.fed, source.kept.pop_front()) {
        const Kept& first = source.kept.front();
        if (source.records_fed - first.records < merge_->records_waiting(index)) break;
        source.records_fed -= first.records;
        live_bytes_ -= first.place.size;
    }
}

void Run::end(const std::string& failure) {
    header_.over = changed_ = true;
    header_.failure = failure.substr(0, link::max_text_size);
    for (auto& [index, source] : sources_) {
        const auto& ending = source.window.ending();
        if (header_.failure.empty() && ending) header_.failure = ending->failure;
        source.kept.clear();
        source.fed = source.records_fed = 0;
    }
    live_bytes_ = checkpoint_bytes_;
    busy_ = false;
    merge_.reset();
    // What stdio would still hold may come in another order when the run is resumed.
    if (has_ending(Ending::killed)) return;
    streams_->close_all();
    if (!header_.failure.empty()) return;
    if (has_ending(Ending::saved)) return write_places(save_in(folder_, header_.stretch.id), streams_->places());
    streams_->cut_to_writer();
}

bool Run::has_ending(std::int32_t status) const {
    return header_.stretch.id != 0 && std::ranges::any_of(sources_, [&](const auto& source) {
               return source.second.window.ending() && source.second.window.ending()->status == status;
           });
}

bool Run::is_resumable() const {
    if (!header_.over) return header_.stretch.id != 0 && !header_.failure.empty();
    return has_ending(header_.failure.empty() ? Ending::saved : Ending::killed);
}

// The journal is last written at the end.
std::optional<std::chrono::microseconds> Run::time_since_end() const {
    if (!header_.over || changed_ || is_resumable()) return std::nullopt;
    std::error_code gone;
    const auto end = fs::last_write_time(journal_.path(), gone);
    if (gone) return std::nullopt;
    return std::chrono::duration_cast<std::chrono::microseconds>(fs::file_time_type::clock::now() - end);
}

std::string Run::missing(Clock::time_point now) const {
    const auto long_patience = patience_factor_if_unseen * patience_;
    bool expecting = false;
    for (const auto& [index, source] : sources_) {
        const link::ReceiveWindow& window = source.window;
        if (window.ending()) continue;
        if (!window.connected() && now - window.last_seen() > (source.seen ? patience_ : long_patience)) {
            return fmt::format("lost contact with kernel {}", index);
        }
        expecting = true;
    }
    if (expecting || busy_ || now - last_taken_ <= long_patience) return {};
    std::uint32_t absent = 0;
    while (sources_.contains(absent)) ++absent;
    return fmt::format("nothing has come from kernel {}", absent);
}

// Replaces the journal with the present state and the batches that are still needed.
void Run::checkpoint() {
    Checkpoint state{.header = header_, .skip = skip_, .streams = streams_->save()};
    for (const auto& [index, source] : sources_) {
        const link::ReceiveWindow& window = source.window;
        state.sources.push_back({index, window.sender(), window.expected() - source.kept.size(),
                                 window.ending().has_value(), window.ending().value_or(Ending{})});
        if (merge_) state.skip += source.records_fed - merge_->records_waiting(index);
    }
    LogFile next = new_journal(folder_ / ".journal-draft", version_);
    live_bytes_ -= checkpoint_bytes_;
    live_bytes_ += checkpoint_bytes_ = next.append(state.encoded(version_)).size;
    for (auto& [index, source] : sources_) {
        for (Kept& kept : source.kept) kept.place = next.append(journal_.read(kept.place));
    }
    next.sync();
    next.rename(journal_.path());
    journal_ = std::move(next);
    changed_ = false;
}

std::uint64_t Run::size() const {
    return streams_->bytes() + streams_->index_bytes() + live_bytes_ - checkpoint_bytes_;
}

link::Summary Run::summary() const {
    std::int32_t status = 0;
    for (const auto& [index, source] : sources_) {
        if (status == 0 && source.window.ending()) status = source.window.ending()->status;
    }
    using link::State;
    const bool failed = !header_.failure.empty() || (header_.over && status != 0);
    State state = failed ? State::failed : header_.over ? State::finished : State::running;
    if (is_resumable()) state = State::running, status = link::status_resumable;
    if (is_live()) status = 0;
    return {folder_.filename(), state,           status,         header_.failure, header_.gvt,
            streams_->bytes(),  header_.sources, header_.started};
}

}  // namespace tidemark::collector
