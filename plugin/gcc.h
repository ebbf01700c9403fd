// GCC's own headers, which must come in this order and after the standard library's.
#pragma once

#include <fnmatch.h>

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

// clang-format off
#include <gcc-plugin.h>
#include <tree.h>
#include <rtl.h>
#include <tree-pass.h>
#include <context.h>
#include <basic-block.h>
#include <cfghooks.h>
#include <cfgloop.h>
#include <predict.h>
#include <target.h>
#include <internal-fn.h>
#include <gimple.h>
#include <gimple-iterator.h>
#include <gimple-fold.h>
#include <gimplify.h>
#include <gimplify-me.h>
#include <ssa.h>
#include <builtins.h>
#include <cgraph.h>
#include <diagnostic-core.h>
#include <fold-const.h>
#include <langhooks.h>
#include <output.h>
#include <stor-layout.h>
#include <tree-cfg.h>
#include <tree-dfa.h>
#include <tree-eh.h>
#include <tree-into-ssa.h>
#include <tree-ssa.h>
#include <tree-ssa-address.h>
#include <varasm.h>
// clang-format on
