// The interface of WARPED2. docs/warped2.md says what differs. These headers need only C++11, as WARPED2's models do.
#pragma once

#include "Event.hpp"
#include "LPState.hpp"
#include "LogicalProcess.hpp"
#include "Partitioner.hpp"
#include "Simulation.hpp"
#include "serialization.hpp"

// Models count on getting these from here.
#include <algorithm>
#include <cmath>
#include <iostream>
#include <list>
#include <map>
#include <sstream>
#include <unordered_map>
