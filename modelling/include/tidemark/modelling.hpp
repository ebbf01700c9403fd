// The C++ interface with processes, resources and statistics. docs/processes.md and docs/studies.md are its manual.
#pragma once

#include <tidemark/modelling/container.hpp>
#include <tidemark/modelling/groups.hpp>
#include <tidemark/modelling/process.hpp>
#include <tidemark/modelling/resource.hpp>
#include <tidemark/modelling/signal.hpp>
#include <tidemark/modelling/statistics.hpp>
#include <tidemark/modelling/store.hpp>
#include <tidemark/tidemark.hpp>
