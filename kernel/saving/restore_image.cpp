// The restoring of a memory image over the memory of a process that has just started.
#include <dlfcn.h>
#include <pthread.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "common/complain.h"
#include "common/ring.h"
#include "kernel/base/usage_error.h"
#include "kernel/memory/main_heap.h"
#include "kernel/memory/pages.h"
#include "kernel/program/loaded_objects.h"
#include "kernel/saving/mappings.h"
#include "kernel/saving/memory_image.h"

namespace tidemark::kernel {
namespace {

// What the C library knows of this process, and must go on knowing.
struct OwnValues {
    struct Word {
        volatile Address* place;
        Address value;
    };

    std::array<Word, 64> words{};
    std::size_t count = 0;
    volatile pid_t* thread_id_place = nullptr;
    pid_t thread_id = getpid();
    Extent stack{};
    Address vdso = getauxval(AT_SYSINFO_EHDR);
    std::array<Extent, 4> system_pages{};  // the vDSO and its data
};

// The id of a thread's clock is made from the id in its control block, which shows where that is.
volatile pid_t* find_thread_id() {
    constexpr std::size_t searched = 256;
    auto* const block = reinterpret_cast<volatile pid_t*>(bytes_at(pthread_self()));
    const auto clock = [] {
        clockid_t id = 0;
        pthread_getcpuclockid(pthread_self(), &id);
        return id;
    };
    const clockid_t usual = clock();
    for (const pid_t id = getpid(); volatile pid_t & place : std::span(block, searched)) {
        if (place != id) continue;
        place = id + 1;
        const bool is_it = clock() != usual;
        place = id;
        if (is_it) return &place;
    }
    throw UsageError("a run cannot be resumed with this C library");
}

void find_pages(OwnValues& own) {
    std::size_t count = 0;
    Mapping mapping;
    for (Mappings all; all.next(mapping);) {
        if (mapping.name() == "[stack]") own.stack = mapping.pages;
        if (mapping.name() == "[vdso]" || mapping.name().starts_with("[vvar"))
            own.system_pages.at(count++) = mapping.pages;
    }
}

// The loader points to the arguments and the auxiliary vector, whose places depend on the environment's size.
OwnValues own_values() {
    OwnValues own{.thread_id_place = find_thread_id()};
    find_pages(own);
    for_each_object([&](const dl_phdr_info& object, std::span<const ElfW(Phdr)> headers) {
        for (const ElfW(Phdr) & header : headers) {
            if (object.dlpi_addr != getauxval(AT_BASE) || header.p_type != PT_LOAD || (header.p_flags & PF_W) == 0)
                continue;
            const Address begin = object.dlpi_addr + header.p_vaddr;
            for (Address word = word_of(begin); word < begin + header.p_memsz; word += word_size) {
                if (own.stack.contains(word_at(word)))
                    own.words.at(own.count++) = {reinterpret_cast<Address*>(bytes_at(word)), word_at(word)};
            }
        }
    });
    return own;
}

// While memory is half restored, only these functions may be called, and only through pointers on the stack.
class Restorer {
public:
    Restorer(int file, std::size_t offset) : file_(file), offset_(offset) {}

    [[noreturn, gnu::flatten]] void run(const OwnValues& own, Extent heap, const Handover& handover) {
        call_(SYS_munmap, heap.begin, heap.size());
        ImageRecord record{};
        for (read(Extent::of(&record, sizeof record)); record.kind != ImageRecord::Kind::end;
             read(Extent::of(&record, sizeof record))) {
            carry_out(record, own);
        }
        *own.thread_id_place = own.thread_id;
        *reinterpret_cast<const Handover* volatile*>(bytes_at(record.end)) = &handover;
        call_(SYS_close, file_);
        set_context_(reinterpret_cast<const ucontext_t*>(bytes_at(record.begin)));
        fail();
    }

private:
    void carry_out(const ImageRecord& record, const OwnValues& own) {
        constexpr int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED;
        const std::size_t size = record.end - record.begin;
        const long value = record.value;
        if (record.kind == ImageRecord::Kind::advise) {
            call_(SYS_madvise, record.begin, size, value);
        } else if (record.kind == ImageRecord::Kind::vdso) {
            move_system_pages(own, record.begin - own.vdso);
        } else if (record.kind == ImageRecord::Kind::protect) {
            if (call_(SYS_mprotect, record.begin, size, value) != 0) fail();
        } else if (record.kind == ImageRecord::Kind::map) {
            // Linux writes to the thread's control block whenever it likes, so that must never be closed.
            const bool is_thread = Extent{record.begin, record.end}.contains(thread_);
            const long access = is_thread ? PROT_READ | PROT_WRITE : PROT_NONE;
            if (call_(SYS_mmap, record.begin, size, access, flags | value, -1L, 0L) == -1) fail();
        } else {
            read({record.begin, record.end});
            keep(own, {record.begin, record.end});
        }
    }

    // They lie at random where the program has been loaded a second time.
    void move_system_pages(const OwnValues& own, Address distance) {
        constexpr long flags = MREMAP_MAYMOVE | MREMAP_FIXED;
        for (const Extent pages : own.system_pages) {
            if (distance == 0 || pages.empty()) return;
            if (call_(SYS_mremap, pages.begin, pages.size(), pages.size(), flags, pages.begin + distance) == -1) fail();
        }
    }

    static void keep(const OwnValues& own, Extent bytes) {
        for (const OwnValues::Word& word : std::span(own.words).first(own.count)) {
            if (bytes.contains(reinterpret_cast<Address>(word.place))) *word.place = word.value;
        }
    }

    void read(Extent bytes) {
        while (!bytes.empty()) {
            const long got = call_(SYS_pread64, file_, bytes.begin, bytes.size(), offset_);
            if (got <= 0) fail();
            bytes.begin += static_cast<std::size_t>(got);
            offset_ += static_cast<std::size_t>(got);
        }
    }

    [[noreturn]] void fail() const {
        constexpr std::string_view line = "tidemark: cannot resume: the system will not map the saved memory\n";
        call_(SYS_write, long{STDERR_FILENO}, line.data(), line.size());
        for (;;) call_(SYS_exit_group, long{status_usage});
    }

    long (*const call_)(long, ...) = reinterpret_cast<long (*)(long, ...)>(dlsym(RTLD_NEXT, "syscall"));
    int (*const set_context_)(const ucontext_t*) = reinterpret_cast<int (*)(const ucontext_t*)>(dlsym(RTLD_NEXT,
                                                                                                      "setcontext"));
    const Address thread_ = pthread_self();
    const long file_;
    std::size_t offset_;
};

}  // namespace

void restore_memory_image(int file, std::size_t offset, Handover handover) {
    const OwnValues own = own_values();
    Restorer restorer(file, offset);
    const Extent heap = MainHeap::loaded->used();
    restorer.run(own, {heap.begin, round_up(heap.end, huge_page)}, handover);
}

}  // namespace tidemark::kernel
