// The functions of <tidemark/output.h> that begin and end a run.
#include <pthread.h>
#include <tidemark/output.h>

#include "common/replace.h"
#include "common/thread_id.h"
#include "common/variables.h"
#include "shm/rendezvous.h"
#include "stubs/client/client.h"

using namespace tidemark;
using namespace tidemark::stubs;

namespace {

template <std::size_t size>
const char* keep(std::array<char, size>& kept, std::string_view text) {
    kept.at(text.copy(kept.data(), size - 1)) = '\0';
    return kept.data();
}

// Returns 0, or the error number of what `step` threw.
template <class Step>
int attempt(Step&& step) {
    const LibraryScope scope;
    const auto failed = [](int error, std::string_view why) {
        keep(process_state.attach_error, why);
        return error;
    };
    try {
        step();
        return 0;
    } catch (const Refusal& refusal) {
        return failed(refusal.error, refusal.what());
    } catch (const std::invalid_argument& mistake) {
        return failed(EINVAL, mistake.what());
    } catch (const std::system_error& failure) {
        return failed(failure.code().value(), failure.what());
    } catch (const std::exception& failure) {
        return failed(ENOMEM, std::string("cannot map shared memory: ") + failure.what());
    }
}

shm::Invitation invitation_for(const tidemark_kernel* kernel, const tidemark_options* given) {
    constexpr std::uint64_t most_lps = std::uint64_t{1} << 40;
    if (kernel == nullptr || kernel->lps > most_lps || kernel->count > shm::max_kernels ||
        kernel->index >= kernel->count) {
        throw std::invalid_argument("the kernel's description is not valid");
    }
    tidemark_options options{};
    if (given != nullptr) std::memcpy(&options, given, std::min(given->size, sizeof options));
    if (options.invitation != nullptr) {
        shm::Invitation invitation = shm::Invitation::decode(options.invitation);
        if (kernel->index != 0 && kernel->count == invitation.plan.count) return invitation;
        throw std::invalid_argument("the invitation is for kernels 1 and up of " +
                                    std::to_string(invitation.plan.count));
    }
    const auto text = [](const char* maybe) { return std::string(maybe == nullptr ? "" : maybe); };
    shm::Plan plan{text(kernel->run), kernel->count, text(options.forward)};
    plan.tee = options.tee && !plan.forward.empty();
    if (const Forwarding* forwarding = process_state.forwarding; forwarding != nullptr && !plan.forward.empty()) {
        plan.stretch = forwarding->stretch();
        if (plan.run.empty()) plan.run = forwarding->usual_run();
    }
    if (kernel->index != 0 && plan.run.empty()) {
        throw std::invalid_argument("kernel " + std::to_string(kernel->index) +
                                    " needs the run's name or an invitation");
    }
    return {plan};
}

void attach(const shm::Invitation& invitation, const tidemark_kernel& kernel) {
    process_state.process = getpid();  // An engine may attach a process whose constructors never ran.
    Daemon*& daemon = process_state.daemon;
    const bool captures = kernel.index == 0 && !invitation.plan.forward.empty();
    if (daemon == nullptr) {
        if (!captures) end_forwarding(0);
        daemon = new Daemon(invitation, kernel.index);
        daemon->set_report_death(true);
        if (captures) tidemark_expect_forwarding();
        if (captures) or_give_up([&] { process_state.forwarding->start(*daemon); });
    } else if (daemon->plan() != invitation.plan || daemon->index() != kernel.index) {
        throw std::invalid_argument("a process is forwarded as one run, so its later runs need the same options");
    }
    client = new Client(*daemon, kernel.lps);
    process_state.first_thread = thread_id();
    or_give_up([] {
        client->streams().lend(process_state.forwarding);
        client->set_autocommit(process_state.autocommit);
    });
}

// The daemon cannot tell such a kernel from a process. It shares only the process's streams.
void attach_sibling(const shm::Invitation& invitation, const tidemark_kernel& kernel) {
    const Daemon& first = *process_state.daemon;
    if (thread_state.sibling != nullptr || process_state.first_thread == thread_id() || kernel.index == first.index() ||
        invitation.plan != first.plan()) {
        throw Refusal(EALREADY, "the output library is already attached");
    }
    if (!first.plan().forward.empty()) {
        throw Refusal(ENOTSUP, "kernels that are threads of one process cannot be forwarded; attach them as one");
    }
    if (process_state.siblings == nullptr) process_state.siblings = new Siblings;
    Client& sibling = process_state.siblings->kernels.emplace_back(invitation, kernel).client;
    thread_state.sibling = &sibling;
    or_give_up([&] {
        sibling.streams().share(client->streams());
        sibling.set_autocommit(process_state.autocommit);
    });
}

// When every kernel of the process has left the run.
void release_kernels() {
    const std::unique_ptr<Siblings> siblings(std::exchange(process_state.siblings, nullptr));
    Client* lowest = client;
    if (siblings) {
        for (Siblings::Kernel& sibling : siblings->kernels) {
            if (sibling.daemon.index() == 0) lowest = &sibling.client;
        }
    }
    if (lowest->daemon().index() != 0) client->streams().release();
    process_state.last_counts = lowest->daemon().counts();
    process_state.autocommit = false;
    delete std::exchange(client, nullptr);
    if (process_state.daemon->plan().forward.empty()) return delete std::exchange(process_state.daemon, nullptr);
    // Only kernel 0 knows whether a save follows, and the next stretch may have other kernels.
    if (process_state.daemon->plan().stretch.id != 0 && process_state.daemon->index() != 0) end_forwarding(0);
}

// No kernel returns before the streams are stdio's again.
void detach(Client& kernel) {
    std::unique_lock lock(process_state.kernels_mutex);
    kernel.end_autocommit();
    if (iostream_hooks != nullptr) iostream_hooks->settle();
    lock.unlock();
    if (kernel.daemon().plan().count > 1 && !kernel.at_rest()) kernel.streams().settle();
    kernel.streams().recall(shm::Kind::detach);
    lock.lock();
    Siblings* siblings = process_state.siblings;
    if (siblings == nullptr) return release_kernels();
    const auto all_detached = siblings->all_detached;
    if (++siblings->detaching > siblings->kernels.size()) {
        release_kernels();
        all_detached->test_and_set();
        all_detached->notify_all();
    }
    lock.unlock();
    all_detached->wait(false);
}

// The daemon serves the parent only.
void forget_in_child() {
    const LibraryScope scope;
    if (process_state.daemon != nullptr) std::exchange(process_state.daemon, nullptr)->disown();
    if (process_state.forwarding != nullptr) std::exchange(process_state.forwarding, nullptr)->disown();
    if (Siblings* siblings = std::exchange(process_state.siblings, nullptr); siblings != nullptr) {
        for (Siblings::Kernel& sibling : siblings->kernels) sibling.daemon.disown();
    }
    process_state.process = getpid();
    client = nullptr;
    thread_state = {};
}

void at_exit(int status, void* /*unused*/) {
    expect_end();
    if (client == nullptr && process_state.forwarding != nullptr) TIDEMARK_REAL(fflush)(nullptr);
    end_forwarding(status);
}

// Before the model's own constructors, so that `at_exit` comes after all that the model does on exit.
[[gnu::constructor(101)]] void prepare_process() {
    process_state.process = getpid();
    pthread_atfork(nullptr, nullptr, forget_in_child);
    on_exit(at_exit, nullptr);
    if (!environment_variable("TIDEMARK_FORWARD").empty()) tidemark_expect_forwarding();
}

}  // namespace

// A process that ends while it is attached has failed, and the daemon learns that from the hang-up.
void stubs::end_forwarding(int status) {
    if (client != nullptr || process_state.process != getpid()) return;
    or_give_up([&] {
        const std::unique_ptr<Daemon> daemon(std::exchange(process_state.daemon, nullptr));
        if (daemon && process_state.forwarding != nullptr) process_state.forwarding->finish();
        delete std::exchange(process_state.forwarding, nullptr);
        if (!daemon) return;
        const std::scoped_lock lock(daemon->mutex());
        daemon->ask(shm::Kind::goodbye, shm::bytes_of(status));
    });
}

void tidemark_expect_forwarding() {
    const LibraryScope scope;
    if (process_state.forwarding == nullptr && client == nullptr) process_state.forwarding = new Forwarding;
}

int tidemark_attach(const tidemark_kernel* kernel) {
    tidemark_options options{.size = sizeof options, .invitation = nullptr, .forward = nullptr, .tee = false};
    options.forward = std::getenv("TIDEMARK_FORWARD");
    if (const int error = attempt([&] { options.tee = shm::is_on("TIDEMARK_TEE", false); }); error != 0) return error;
    const char* run = std::getenv("TIDEMARK_RUN");
    if (kernel == nullptr || run == nullptr || *run == '\0') return tidemark_attach_with(kernel, &options);
    const tidemark_kernel renamed{run, kernel->index, kernel->count, kernel->lps};
    return tidemark_attach_with(&renamed, &options);
}

int tidemark_attach_with(const tidemark_kernel* kernel, const tidemark_options* options) {
    return attempt([&] {
        const shm::Invitation invitation = invitation_for(kernel, options);
        const std::scoped_lock lock(process_state.kernels_mutex);
        client == nullptr ? attach(invitation, *kernel) : attach_sibling(invitation, *kernel);
    });
}

const char* tidemark_attach_error() { return process_state.attach_error.data(); }

const char* tidemark_node() {
    const LibraryScope scope;
    return keep(process_state.node, shm::this_node());
}

const char* tidemark_invite(bool other_nodes) {
    const char* text = nullptr;
    attempt([&] {
        if (client == nullptr || own_kernel().daemon().index() != 0) {
            throw std::invalid_argument("only kernel 0 can invite, once it has attached");
        }
        text = own_kernel().daemon().invite(other_nodes).c_str();
    });
    return text;
}

int tidemark_detach() {
    if (client == nullptr) return ENOTCONN;
    tidemark_end_event();
    or_give_up([] { detach(own_kernel()); });
    thread_state = {};
    return 0;
}

tidemark_counts tidemark_last_counts() {
    const shm::Counts& counts = process_state.last_counts;
    return {counts.records_committed,
            counts.records_cancelled,
            counts.lines_cancelled,
            counts.records_skipped,
            counts.buckets_searched,
            counts.buckets_skipped,
            {}};
}

void tidemark_show_progress(const char* text) {
    const std::lock_guard lock(process_state.kernels_mutex);
    if (client != nullptr) client->daemon().progress().set_text(text);
}

tidemark_progress tidemark_progress_so_far() {
    const std::lock_guard lock(process_state.kernels_mutex);
    if (client == nullptr) return {};
    const shm::Progress& progress = client->daemon().progress();
    return {progress.records_committed.load(std::memory_order_relaxed),
            progress.lines_committed.load(std::memory_order_relaxed),
            static_cast<double>(progress.delay_microseconds.load(std::memory_order_relaxed)) / 1e6,
            {}};
}
