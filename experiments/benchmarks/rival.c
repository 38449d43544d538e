/* The `split` problem as the mathematics states it, for rival.py. It shares nothing with effortplan. */
#include <math.h>

typedef struct {
    double family, a, b, c, changes, point[2], factor[2];
    double rate, share, slow, most, effort, corrected, lingering, life;
    double quadratic, fix, testing, debugging, backlog, delay, field, lingering_cost;
    /* By period: the capacity, the least and the most testing, and the least debugging. */
    double periods, crew[128][4];
} Case;

typedef struct { double effort, found, prompt, lingering, spent, cost; } State;

enum { COST, EFFORT, FOUND, SPENT, LEFT, LIFETIME_LEFT, PEAKS };

static double clock_at(const Case *p, double x) {
    double reading = x, pace = 1;
    for (int i = 0; i < p->changes; pace = p->factor[i++])
        reading += (p->factor[i] - pace) * fmax(x - p->point[i], 0);
    return reading;
}

double detected(const Case *p, double effort) {
    double x = clock_at(p, effort), z = p->b * x;
    switch ((int)p->family) {
    case 0: return -p->a * expm1(-z);
    case 1: return p->a * (1 - (1 + z) * exp(-z));
    case 2: { double e = exp(-z); return p->a * (1 - e) / (1 + p->c * e); }
    case 3: return -p->a * expm1(-pow(z, p->c));
    case 4: { double y = pow(z, p->c); return p->a * y / (1 + y); }
    default: return p->a * p->b / (p->c + p->b) * (exp(p->c * x) - exp(-z));
    }
}

/* What stays of a backlog that gains `rise` evenly and decays by `z`, and its mean on the way. */
static double drain(double open, double rise, double z, double *mean) {
    double twice = z < 1e-3 ? 0.5 - z / 6 + z * z / 24 : (z + expm1(-z)) / (z * z), once = 1 - z * twice;
    *mean = open * once + rise * twice;
    return open + rise - z * *mean;
}

static void step(const Case *p, State *s, double h, double u, double v, double capacity) {
    double found = u > 0 ? detected(p, s->effort + h * u) : s->found, rise = found - s->found;
    double prompt = s->prompt, lingering = s->lingering, q = prompt, l = lingering;
    for (int pass = 0; pass < (p->most > 0 ? 3 : 1); pass++) {
        double load = p->most > 0 ? (p->rate * q + p->slow * l) / p->most : 0;
        double work = h * v / sqrt(1 + load * load);
        prompt = drain(s->prompt, (1 - p->share) * rise, p->rate * work, &q);
        lingering = drain(s->lingering, p->share * rise, p->slow * work, &l);
    }
    double fixed = s->prompt + s->lingering + rise - prompt - lingering;
    double strain = p->quadratic && capacity > 0 ? v * v / (capacity * capacity) : 1;
    double cost = p->fix * strain * fixed + h * (p->testing * u + p->debugging * v + p->backlog * (q + l) + p->delay);
    *s = (State){s->effort + h * u, found, prompt, lingering, s->spent + h * (u + v), s->cost + cost};
}

/* A plan has a length and two numbers for each stage: the efforts themselves if `absolute`, or else the load
   and the testing share of those who are free to choose. Each stage takes `substeps`, cut at the periods' ends. */
void simulate(const Case *p, int plans, int stages, int substeps, int absolute, const double *plan, double *out) {
    for (; plans--; out += PEAKS + stages) {
        double found = detected(p, p->effort), now = 0;
        State s = {p->effort, found, found - p->corrected - p->lingering, p->lingering, 0, 0};
        for (int i = 0; i < stages; i++, plan += 3) {
            double start = now, peak = s.prompt + s.lingering;
            for (int j = 1; j <= substeps; j++)
                for (double end = start + plan[0] * j / substeps; now < end;) {
                    int period = fmin(now, p->periods - 1);
                    double until = period < p->periods - 1 ? fmin(end, period + 1) : end, u = plan[1], v = plan[2];
                    const double *crew = p->crew[period];
                    if (!absolute) {
                        double room = plan[1] * (crew[0] - crew[1] - crew[3]);
                        double tests = plan[2] * fmin(room, crew[2] - crew[1]);
                        u = crew[1] + tests, v = crew[3] + room - tests;
                    }
                    step(p, &s, until - now, u, v, crew[0]);
                    now = until, peak = fmax(peak, s.prompt + s.lingering);
                }
            out[PEAKS + i] = peak;
        }
        double content = p->life > 0 ? detected(p, p->life) : p->a * (p->family == 5 ? exp(p->c * clock_at(p, s.effort)) : 1);
        double unknown_or_prompt = content - s.found + s.prompt;
        out[COST] = s.cost + p->field * unknown_or_prompt + p->lingering_cost * s.lingering;
        out[EFFORT] = s.effort, out[FOUND] = s.found, out[SPENT] = s.spent;
        out[LEFT] = unknown_or_prompt + s.lingering, out[LIFETIME_LEFT] = unknown_or_prompt;
    }
}
