// How the kernel calls the LPs of <tidemark/tidemark.hpp>.
#pragma once

#include <functional>
#include <set>
#include <tidemark/detail/lp_type.hpp>

#include "kernel/lp/world.h"

namespace tidemark::kernel {

// Builds and starts an LP. The Context is null unless LPs keep theirs.
using LpMaker = std::function<detail::Slot*(tidemark::LpId, const Random&, Context* lasting)>;

Model typed_model(const std::set<const detail::LpType*>& types, LpMaker make);

}  // namespace tidemark::kernel
