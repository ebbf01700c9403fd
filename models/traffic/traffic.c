/* The events of one place: a junction or a piece of road. A car waits for room, drives through, queues at the far end
 * if an accident has closed it, and is then handed to the next place at the same instant. */
#include <ROOT-Sim.h>
#include <math.h>
#include <sys/queue.h>

#include "report.h"
#include "scenario.h"

enum event { ENTER = 1, ARRIVE, REACH_END, REOPEN, RELEASE, REPORT, TALLY };
enum { REPORTER = 0, FROM_RAMP = INT_MAX };

static const double slowest_speed = 10;     /* km/h */
static const double shortest_accident = 60; /* seconds */
static const double headway = 0.5;          /* seconds between cars that leave a queue: four lanes of 1,800 an hour */

/* What a car takes from place to place. */
struct trip {
    simtime_t start;
    double km;
    unsigned origin;
    unsigned entrance; /* the way that it came in by, or FROM_RAMP */
};

struct car {
    struct trip trip;
    simtime_t arrived;
    simtime_t due; /* at the far end */
    TAILQ_ENTRY(car) link;
};

struct cars {
    TAILQ_HEAD(car_list, car) list;
    unsigned count;
};

struct sum {
    struct tally tally;
    unsigned parts;
};

struct state {
    unsigned self;
    simtime_t now;
    struct cars waiting; /* for room */
    struct cars driving; /* the first is due first */
    struct cars held;    /* at the far end */
    bool closed;
    bool releasing; /* a RELEASE is pending */
    unsigned reports;
    bool finished;
    struct tally tally;
    struct sum* sum; /* the reporter's */
};

static const struct place* place_of(const struct state* state) { return &scenario.layout.places[state->self]; }
static double gaussian(double mean, double deviation) { return mean + deviation * Normal(); }

static void* zeroed(size_t size) {
    void* block = calloc(1, size);
    if (block != NULL) return block;
    perror("traffic");
    exit(EXIT_FAILURE);
}

/* Nothing moves from the end on, so that the last report finds every car in some place. */
static void after(const struct state* state, double delay, enum event event) {
    if (state->now + delay < scenario.duration) ScheduleNewEvent(state->self, state->now + delay, event, NULL, 0);
}

static void append(struct cars* cars, struct car* car) {
    TAILQ_INSERT_TAIL(&cars->list, car, link);
    ++cars->count;
}

static void insert_by_due(struct cars* cars, struct car* car) {
    struct car* ahead = TAILQ_LAST(&cars->list, car_list);
    while (ahead != NULL && ahead->due > car->due) ahead = TAILQ_PREV(ahead, car_list, link);
    if (ahead != NULL) {
        TAILQ_INSERT_AFTER(&cars->list, ahead, car, link);
    } else {
        TAILQ_INSERT_HEAD(&cars->list, car, link);
    }
    ++cars->count;
}

static struct car* take_first(struct cars* cars) {
    struct car* car = TAILQ_FIRST(&cars->list);
    TAILQ_REMOVE(&cars->list, car, link);
    --cars->count;
    return car;
}

static unsigned cars_inside(const struct state* state) { return state->driving.count + state->held.count; }

/* A junction is as wide as the roads that meet in it. */
static double capacity_of(const struct place* place) {
    return ceil(scenario.density * place->km * fmax(1, place->way_count / 2.0));
}

/* The mass of a normal distribution within half a car of a count that is `offset` cars from its mean. */
static double contour(double offset, double deviation) {
    const double scale = M_SQRT1_2 / deviation;
    return (erf((offset + 0.5) * scale) - erf((offset - 0.5) * scale)) / 2;
}

/* The risk peaks when the place is half full. It is given by the km, so it does not depend on how roads are cut. */
static void risk_accident(struct state* state) {
    const struct place* place = place_of(state);
    const double peak = scenario.accident_rate * 1e-6 * place->km;
    const double luck = Random();
    if (state->closed || luck >= peak) return;
    const double capacity = capacity_of(place);
    const double deviation = scenario.accident_spread * capacity;
    if (luck >= peak * contour(cars_inside(state) - capacity / 2, deviation) / contour(0, deviation)) return;

    const double duration = fmax(shortest_accident, gaussian(scenario.accident_duration, scenario.accident_deviation));
    state->closed = true;
    ++state->tally.accidents;
    print_news(state->now, place, "accident among %u cars, closed for %.0f min", cars_inside(state), duration / 60);
    after(state, duration, REOPEN);
}

/* The fuller the place, the likelier a jam, and the longer it is. */
static double time_to_cross(const struct state* state) {
    const struct place* place = place_of(state);
    const double speed = fmax(fmin(slowest_speed, scenario.speed), gaussian(scenario.speed, scenario.speed_deviation));
    const double load = cars_inside(state) / capacity_of(place);
    const double slowdown = Random() < load ? fmax(0, gaussian(2 * load, load)) : 0;
    return 3600 * place->km / speed * (1 + slowdown);
}

/* In litres an hour: idling, rolling and drag, more in dense traffic, and more while the engine is cold. */
static double thirst(double speed, double load, double seconds_driven) {
    const double warm = 0.8 + (0.035 * speed + 2e-6 * speed * speed * speed) * (1 + load / 2);
    return warm * (1 + 0.6 / (1 + pow(seconds_driven / 300, 1.5)));
}

static double thirst_of(const struct state* state, const struct cars* cars, bool moving) {
    const struct place* place = place_of(state);
    const double load = cars_inside(state) / capacity_of(place);
    double sum = 0;
    const struct car* car = NULL;
    TAILQ_FOREACH(car, &cars->list, link) {
        const double speed = moving ? 3600 * place->km / (car->due - car->arrived) : 0;
        sum += thirst(speed, load, state->now - car->trip.start);
    }
    return sum;
}

/* Since the place's last event, nothing in it has changed. */
static void burn_fuel(struct state* state, double now) {
    const double rate = thirst_of(state, &state->driving, true) + thirst_of(state, &state->waiting, false) +
                        thirst_of(state, &state->held, false);
    state->tally.litres += rate * (now - state->now) / 3600;
}

static void admit_cars(struct state* state) {
    while (state->waiting.count > 0 && cars_inside(state) < capacity_of(place_of(state))) {
        struct car* car = take_first(&state->waiting);
        const double crossing = time_to_cross(state);
        car->due = state->now + crossing;
        insert_by_due(&state->driving, car);
        after(state, crossing, REACH_END);
        risk_accident(state);
    }
    const unsigned queue = state->waiting.count + state->held.count;
    if (queue > state->tally.longest_queue) state->tally.longest_queue = queue;
}

static void receive(struct state* state, const struct trip* trip) {
    struct car* car = zeroed(sizeof *car);
    car->trip = *trip;
    car->arrived = state->now;
    append(&state->waiting, car);
    admit_cars(state);
}

static bool trip_ends(const struct place* place) {
    if (place->element->is_road || place->element->leaving == NO_RAMP) return false;
    return place->way_count == 1 || Random() < place->element->leaving;
}

static void arrive(struct state* state, const struct trip* trip) {
    if (!trip_ends(place_of(state))) {
        receive(state, trip);
        return;
    }
    ++state->tally.left;
    state->tally.trip_km += trip->km;
    state->tally.trip_seconds += state->now - trip->start;
    if (!scenario.trace) return;
    print_news(state->now, place_of(state), "a car from %s leaves after %.1f km and %.1f min",
               scenario.layout.places[trip->origin].element->name, trip->km, (state->now - trip->start) / 60);
}

static void await_next_car(const struct state* state) {
    const double phase = place_of(state)->element->interarrival / scenario.erlang_order;
    after(state, phase * Gamma((int)scenario.erlang_order), ENTER);
}

static void enter(struct state* state) {
    ++state->tally.entered;
    receive(state, &(struct trip){.start = state->now, .origin = state->self, .entrance = FROM_RAMP});
    await_next_car(state);
}

/* Any way but back, with equal chances, unless there is no other. */
static struct way choose_way(const struct place* place, unsigned entrance) {
    const int last = (int)place->way_count - 1;
    if (entrance == FROM_RAMP || last == 0) return place->ways[RandomRange(0, last)];
    const unsigned choice = last == 1 ? 0 : (unsigned)RandomRange(0, last - 1);
    return place->ways[choice < entrance ? choice : choice + 1];
}

static void hand_over(struct state* state, struct car* car) {
    const struct place* place = place_of(state);
    const struct way way = choose_way(place, car->trip.entrance);
    state->tally.km += place->km;
    state->tally.seconds += state->now - car->arrived;
    car->trip.km += place->km;
    car->trip.entrance = way.entrance;
    ScheduleNewEvent(way.place, state->now, ARRIVE, &car->trip, sizeof car->trip);
    free(car);
}

static void reach_end(struct state* state) {
    struct car* car = take_first(&state->driving);
    if (state->closed || state->held.count > 0) {
        append(&state->held, car);
    } else {
        hand_over(state, car);
    }
    admit_cars(state);
}

static void release(struct state* state) {
    state->releasing = !state->closed && state->held.count > 0;
    if (!state->releasing) return;
    hand_over(state, take_first(&state->held));
    admit_cars(state);
    after(state, headway / fmax(1, place_of(state)->way_count / 2.0), RELEASE);
}

static void reopen(struct state* state) {
    state->closed = false;
    print_news(state->now, place_of(state), "open again, %u cars queueing", state->waiting.count + state->held.count);
    if (!state->releasing) release(state);
}

static void plan_report(struct state* state) {
    const double next = scenario.report_period > 0 ? ++state->reports * scenario.report_period : INFTY;
    ScheduleNewEvent(state->self, fmin(next, scenario.duration), REPORT, NULL, 0);
}

static void report(struct state* state) {
    state->tally.driving = state->driving.count;
    state->tally.queueing = state->waiting.count + state->held.count;
    ScheduleNewEvent(REPORTER, state->now, TALLY, &state->tally, sizeof state->tally);
    state->tally.km = state->tally.seconds = 0;
    state->finished = state->now == scenario.duration;
    if (!state->finished) plan_report(state);
}

static void collect(struct state* state, const struct tally* part) {
    add_tally(&state->sum->tally, part);
    if (++state->sum->parts < n_prc_tot) return;
    print_report(state->now, &state->sum->tally);
    if (state->finished) print_summary(&state->sum->tally);
    *state->sum = (struct sum){0};
}

static void initialise(unsigned self) {
    struct state* state = zeroed(sizeof *state);
    SetState(state);
    state->self = self;
    state->tally.longest_queue_place = self;
    TAILQ_INIT(&state->waiting.list);
    TAILQ_INIT(&state->driving.list);
    TAILQ_INIT(&state->held.list);
    if (self == REPORTER) {
        state->sum = zeroed(sizeof *state->sum);
        print_heading();
    }
    if (place_of(state)->element->interarrival > 0 && place_of(state)->way_count > 0) await_next_car(state);
    plan_report(state);
}

void ProcessEvent(unsigned self, simtime_t now, int event, void* payload, unsigned size, struct state* state) {
    (void)size;
    if (event == INIT) {
        initialise(self);
        return;
    }
    if (scenario.fuel) burn_fuel(state, now);
    state->now = now;
    switch ((enum event)event) {
        case ENTER: enter(state); break;
        case ARRIVE: arrive(state, payload); break;
        case REACH_END: reach_end(state); break;
        case REOPEN: reopen(state); break;
        case RELEASE: release(state); break;
        case REPORT: report(state); break;
        case TALLY: collect(state, payload); break;
    }
}

bool OnGVT(unsigned self, const struct state* state) {
    (void)self;
    return state->finished;
}
