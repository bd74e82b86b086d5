#include "handlers/cli/command.h"

#include <signal.h>

int main(int argc, char **argv)
{
    signal(SIGXFSZ, SIG_IGN); /* a limit on file size is then an error, like a full disk */
    return command_main(argc, argv);
}
