// Takes the place of metis.cpp in a build without METIS.
#include "kernel/base/usage_error.h"
#include "kernel/partition/metis.h"

namespace tidemark::kernel {

Binding::Table partition_by_profile(const Profile& /*profile*/, std::uint32_t /*lps*/, std::uint32_t /*workers*/) {
    throw UsageError("a partition by profile needs METIS, and this Tidemark was built without it");
}

}  // namespace tidemark::kernel
