/* puppet MODE INPUT OUTPUT HORIZON SEED NOTES: adds HORIZON to each number, or misbehaves.
 * A file named "-" is a standard stream. Each process appends its id and SEED to NOTES. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void note(char** argv) {
  FILE* notes = fopen(argv[6], "a");
  fprintf(notes, "%ld %s\n", (long)getpid(), argv[5]);
  fclose(notes);
}

int main(int argc, char** argv) {
  if (argc != 7) return 2;
  const char* mode = argv[1];
  note(argv);
  for (int line = 0; line < 5000; ++line) fprintf(stderr, "chatter %d\n", line);
  fprintf(stderr, "last words \xff\n");

  if (strstr(mode, "stubborn")) signal(SIGTERM, SIG_IGN);
  if (strstr(mode, "fork")) {
    int noted[2];
    char byte;
    if (pipe(noted)) return 2;
    if (fork() == 0) {
      note(argv);
      close(noted[1]);
      sleep(60);
      return 0;
    }
    close(noted[1]);
    if (read(noted[0], &byte, 1)) return 2;
  }
  if (strstr(mode, "crash")) raise(SIGKILL);
  if (strstr(mode, "silent")) return 0;

  FILE* input = strcmp(argv[2], "-") ? fopen(argv[2], "r") : stdin;
  FILE* output = strcmp(argv[3], "-") ? fopen(argv[3], "w") : stdout;
  double x;
  while (fscanf(input, "%lf", &x) == 1) {
    if (x < 0) return 7;
    fprintf(output, "%.17g%c", x + atof(argv[4]), fgetc(input));
  }
  if (strstr(mode, "hang")) sleep(60);
  if (strstr(mode, "nan")) fprintf(output, "-nan\n");
  if (strstr(mode, "garbage")) fprintf(output, "out of memory\n");
  return fclose(output);
}
