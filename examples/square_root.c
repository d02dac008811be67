/* Independent particles that follow dX = (level - X) dt + sqrt(2 X) dW, for external_program.py.
 *
 *     square_root INPUT OUTPUT HORIZON SEED LEVEL
 *
 * Both files hold one particle a line. The steady state is the gamma distribution of shape LEVEL.
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static const double max_time_step = 0.01;

/* Uniform on (0, 1), by SplitMix64. */
static double uniform(uint64_t* state) {
  uint64_t z = (*state += 0x9e3779b97f4a7c15u);
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9u;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebu;
  return ((double)((z ^ (z >> 31)) >> 12) + 0.5) * 0x1p-52;
}

static double normal(uint64_t* state) {
  const double radius = sqrt(-2 * log(uniform(state)));
  return radius * cos(6.283185307179586 * uniform(state));
}

int main(int argc, char** argv) {
  if (argc != 6) {
    fprintf(stderr, "usage: %s INPUT OUTPUT HORIZON SEED LEVEL\n", argv[0]);
    return 2;
  }
  const double horizon = atof(argv[3]), level = atof(argv[5]);
  uint64_t state = strtoull(argv[4], NULL, 10);
  if (level < 1) {
    fprintf(stderr, "LEVEL must be at least 1\n");
    return 2;
  }
  FILE* input = fopen(argv[1], "r");
  FILE* output = fopen(argv[2], "w");
  if (!input || !output) {
    perror("cannot open the particle files");
    return 1;
  }

  const long steps = (long)ceil(horizon / max_time_step);
  const double dt = horizon / (double)steps;
  double x;
  while (fscanf(input, "%lf", &x) == 1) {
    for (long step = 0; step < steps; ++step) {
      x = fabs(x + (level - x) * dt + sqrt(2 * x * dt) * normal(&state));
    }
    fprintf(output, "%.17g\n", x);
  }
  return fclose(output) == 0 ? 0 : 1;
}
