/* What is simulated. It is fixed before the run, so every LP may read it. */
#pragma once

#include "layout.h"

/* Times are in seconds, and speeds in km/h. main.c's options say what each is. */
struct scenario {
    struct network network;
    struct layout layout;
    double duration;
    double erlang_order;
    double speed;
    double speed_deviation;
    double density;
    double accident_rate;
    double accident_spread;
    double accident_duration;
    double accident_deviation;
    double report_period;
    bool trace;
    bool fuel;
};

extern struct scenario scenario;
