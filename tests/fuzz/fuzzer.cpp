// libFuzzer's way in. FUZZ_TARGET names the target, and its samples are put into the folder FUZZ_CORPUS.
#include "support/process.h"
#include "targets.h"

namespace {

const tidemark::fuzz::Target* chosen = nullptr;

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
    using namespace tidemark;
    const char* name = std::getenv("FUZZ_TARGET");
    fuzz::require(name != nullptr && fuzz::targets.contains(name), "FUZZ_TARGET names a target");
    chosen = fuzz::targets.at(name);
    const char* corpus = std::getenv("FUZZ_CORPUS");
    if (corpus == nullptr) return 0;
    unsigned number = 0;
    for (const std::string& sample : chosen->samples())
        test::write_file(corpus + ("/sample-" + std::to_string(++number)), sample);
    return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
    chosen->run({bytes, size});
    return 0;
}
