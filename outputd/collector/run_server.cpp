#include "outputd/collector/run_server.h"

#include <spdlog/spdlog.h>

#include "outputd/batches/compression.h"

namespace tidemark::collector {
namespace {

using namespace std::chrono_literals;
using link::Refused;
using link::State;

constexpr auto retry_period = 2s;
constexpr auto longest_wait = 1s;
constexpr auto tick = 100ms;
// More than the windows of all of a run's kernels, unless it has hundreds.
constexpr std::size_t largest_inbox = std::size_t{128} << 20;
constexpr std::size_t least_cost = std::size_t{4} << 10;

link::Batch with_plain_entries(link::Batch batch) {
    if (batch.inflated == 0) return batch;
    if (batch.inflated > link::max_message_size) throw link::Malformed("a compressed batch is too long");
    auto entries = batches::inflated(batch.entries, batch.inflated);
    if (!entries) throw link::Malformed("a compressed batch is damaged");
    const auto owner = std::make_shared<const std::string>(std::move(*entries));
    batch.entries = *owner;
    batch.owner = owner;
    return batch;
}

}  // namespace

RunServer::~RunServer() {
    std::unique_lock lock(mutex_);
    is_stopping_ = true;
    lock.unlock();
    news_.notify_one();
    if (thread_.joinable()) thread_.join();
}

void RunServer::load_now() {
    find();
    const std::scoped_lock lock(mutex_);
    if (run_ && !run_->resting()) wake();
}

void RunServer::post(const link::Peer& peer, const link::Message& message) {
    const auto* batch = std::get_if<link::Batch>(&message);
    std::unique_lock lock(mutex_);
    if (inbox_bytes_ > largest_inbox) return;
    inbox_bytes_ += least_cost + (batch != nullptr ? batch->entries.size() : 0);
    inbox_.emplace_back(peer, message);
    wake();
    lock.unlock();
    news_.notify_one();
}

bool RunServer::tend() {
    const bool counts = store_.limits.max_size != UINT64_MAX;
    const bool has_gone = counts && !Run::exists(folder_);
    const std::scoped_lock lock(mutex_);
    if (!inbox_.empty() || Clock::now() >= due_ || (has_gone && summary_)) wake();
    if (!is_serving_ && thread_.joinable()) thread_.join();
    return is_serving_ || summary_ || !inbox_.empty();
}

std::optional<link::Summary> RunServer::summary() {
    if (!Run::exists(folder_)) return std::nullopt;
    const std::scoped_lock lock(mutex_);
    return summary_;
}

// With the mutex held. If no thread can be had, the next message or `tend` tries again.
void RunServer::wake() try {
    if (is_serving_) return;
    if (thread_.joinable()) thread_.join();
    thread_ = std::thread([this] { serve(); });
    is_serving_ = true;
} catch (const std::system_error& failure) {
    spdlog::warn("{} must wait: {}", folder_.filename().string(), failure.what());
    due_ = Clock::now();
}

void RunServer::serve() {
    for (Inbox messages;; messages.clear()) {
        std::unique_lock lock(mutex_);
        messages.swap(inbox_);  // All that came during the last fsync shares the next one.
        inbox_bytes_ = 0;
        lock.unlock();
        find();
        for (const auto& [peer, message] : messages) handle(peer, message);
        work();
        std::erase_if(readers_, [this](const auto& reader) { return answer(reader.first, reader.second); });

        const bool rests = readers_.empty() && (!run_ || run_->resting());
        const auto wait = run_ && run_->busy() ? 0ms : rests ? longest_wait : tick;
        lock.lock();
        news_.wait_for(lock, wait, [this] { return !inbox_.empty() || is_stopping_; });
        is_serving_ = !is_stopping_ && !(rests && inbox_.empty());
        if (!is_serving_) return;
    }
}

void RunServer::handle(const link::Peer& peer, const link::Message& message) try {
    if (const auto* batch = std::get_if<link::Batch>(&message)) {
        take(peer, with_plain_entries(*batch));
    } else if (const auto* request = std::get_if<link::Read>(&message)) {
        readers_[peer] = {*request, Clock::now() + (request->wait ? longest_wait : 0s)};
    } else if (const auto* search = std::get_if<link::Find>(&message)) {
        if (!trouble_.empty() && may_pass_) return;  // The reader asks again.
        Run* run = usable();
        store_.listener.send(peer, run != nullptr ? run->streams().find(*search) : link::Found{search->request});
    } else {
        if (run_ && run_->is_live()) throw Refused("'" + folder_.filename().string() + "' is still running");
        store_.listener.send(peer, link::Removed{std::get<link::Remove>(message).request, remove()});
    }
} catch (const std::exception& reason) {
    spdlog::debug("refused a message: {}", reason.what());
    store_.listener.send(peer, link::Refusal{reason.what()});
}

void RunServer::take(const link::Peer& peer, const link::Batch& batch) {
    const auto require_room = [this] {
        if (store_.size.load(std::memory_order_relaxed) >= store_.limits.max_size)
            throw Refused("it is full (--max-size); remove some runs");
    };
    if (!run_ && trouble_.empty()) {
        // A message that will be refused must not claim a name.
        link::ReceiveWindow().take(peer, batch);
        require_room();
        try {
            Run::create(folder_, batch.sender);
        } catch (const std::system_error& failure) {
            throw Refused("it cannot make the run's folder: " + failure.code().message());
        }
        spdlog::info("{} begins", batch.sender.run);
        find();
    }
    Run* run = usable();
    if (run == nullptr) throw Refused("the run's folder has gone");
    if (run->has_no_need_of(batch))
        return static_cast<void>(store_.listener.send(peer, link::Ack{batch.round, UINT64_MAX, UINT64_MAX}));
    // What it holds already is acknowledged however full it is.
    if (run->would_grow_by(batch)) {
        if (run->size() >= store_.limits.quota) throw Refused("it has used up the collector's --quota");
        require_room();
    }
    try {
        run->take(peer, batch);
    } catch (const std::system_error& failure) {
        set_aside(failure);
        throw;
    }
    store_.size.fetch_add(run->size() - std::exchange(counted_, run->size()), std::memory_order_relaxed);
}

void RunServer::work() {
    try {
        if (run_ && !run_->resting()) {
            run_->store();
            publish();  // A model that has its last acknowledgement is listed as finished.
            run_->acknowledge(store_.listener);
        }
        publish();
        std::unique_lock lock(mutex_);
        const bool has_expired = run_ && Clock::now() >= due_;
        lock.unlock();
        if (has_expired) remove();
    } catch (const std::exception& failure) {
        set_aside(failure);
    }
}

// False if the reader goes on waiting.
bool RunServer::answer(const link::Peer& peer, const Waiting& waiting) {
    // A follower outlasts a full disk as it does a restart: it asks again.
    if (waiting.read.wait && !trouble_.empty() && may_pass_) return true;
    try {
        const link::Piece piece = read(waiting.read);
        const bool ended = piece.run.state == State::finished || piece.run.state == State::failed;
        const bool news = ended || !piece.bytes.empty() || piece.generation != waiting.read.generation;
        if (!news && Clock::now() < waiting.until) return false;
        store_.listener.send(peer, piece);
    } catch (const std::exception& failure) {
        store_.listener.send(peer, link::Refusal{failure.what()});
    }
    return true;
}

link::Piece RunServer::read(const link::Read& request) {
    link::Piece piece;
    piece.request = request.request;
    piece.now = microseconds_now();
    Run* run = usable();
    if (run == nullptr) return piece;
    piece.run = run->summary();
    const Streams::File* file = run->streams().find(request.stream);
    if (file == nullptr) return piece;
    piece.generation = file->generation;
    piece.stream_size = file->size;
    if (request.generation != file->generation) return piece;
    piece.bytes = run->streams().read(*file, request.offset, std::min(request.size, link::max_read_size));
    return piece;
}

bool RunServer::remove() {
    if (!Run::exists(folder_)) return false;
    Run::remove(folder_);
    spdlog::info("{} is removed", folder_.filename().string());
    find();
    return true;
}

// A run that is set aside keeps its share of the size.
void RunServer::publish() {
    const std::uint64_t size = run_ ? run_->size() : trouble_.empty() ? 0 : counted_;
    store_.size.fetch_add(size - std::exchange(counted_, size), std::memory_order_relaxed);
    std::optional<link::Summary> summary;
    Clock::time_point due = Clock::time_point::max();
    if (run_) {
        summary = run_->summary();
        if (const auto age = store_.limits.max_age ? run_->time_since_end() : std::nullopt)
            due = Clock::now() + *store_.limits.max_age - *age;
    } else if (!trouble_.empty()) {
        summary = {folder_.filename(), State::failed, 0, trouble_};
        due = retry_;
    }
    const std::scoped_lock lock(mutex_);
    summary_ = std::move(summary);
    due_ = due;
}

void RunServer::find() {
    if (!Run::exists(folder_)) {
        run_.reset();
        trouble_.clear();
        return publish();
    }
    if (run_ || (!trouble_.empty() && Clock::now() < retry_)) return;
    try {
        run_ = std::make_unique<Run>(folder_, store_.limits.patience);
        trouble_.clear();
    } catch (const std::exception& failure) {
        set_aside(failure);
    }
    publish();
}

Run* RunServer::usable() {
    if (!trouble_.empty()) throw Refused(trouble_);
    return run_.get();
}

void RunServer::set_aside(const std::exception& cause) {
    const std::string trouble = std::string(cause.what()).substr(0, link::max_text_size);
    if (trouble_ != trouble) spdlog::warn("{} must wait: {}", folder_.filename().string(), trouble);
    run_.reset();
    trouble_ = trouble;
    retry_ = Clock::now() + retry_period;
    may_pass_ = dynamic_cast<const std::system_error*>(&cause) != nullptr;
    publish();
}

}  // namespace tidemark::collector
