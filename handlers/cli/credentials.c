/* The commands that make the hashes for [user NAME] sections. */
#include "handlers/cli/command.h"
#include "handlers/http/secret.h"

#include <stdio.h>
#include <termios.h>
#include <unistd.h>

enum { PASSWORD_BYTES = 1024 };

static enum status read_password(const char *prompt, char password[PASSWORD_BYTES],
                                 struct error *err)
{
    struct termios shown, hidden;
    bool terminal = tcgetattr(STDIN_FILENO, &shown) == 0;
    if (terminal) {
        hidden = shown;
        hidden.c_lflag = (hidden.c_lflag & ~(tcflag_t)ECHO) | ECHONL;
        tcsetattr(STDIN_FILENO, TCSAFLUSH, &hidden);
        fputs(prompt, stderr);
    }
    if (!fgets(password, PASSWORD_BYTES, stdin))
        password[0] = '\0';
    if (terminal)
        tcsetattr(STDIN_FILENO, TCSANOW, &shown);

    size_t size = strcspn(password, "\r\n");
    password[size] = '\0';
    if (!size || size == PASSWORD_BYTES - 1)
        return fail(err, ST_INVALID, "a password has 1 to %d bytes", PASSWORD_BYTES - 2);
    return ST_OK;
}

static enum status run_password(struct invocation *call, struct error *err)
{
    char password[PASSWORD_BYTES], again[PASSWORD_BYTES], hash[SECRET_TEXT_BYTES];
    TRY(secret_start(err));
    TRY(read_password("Password: ", password, err));
    if (isatty(STDIN_FILENO)) {
        TRY(read_password("Again: ", again, err));
        if (strcmp(password, again) != 0)
            return fail(err, ST_INVALID, "the two passwords differ");
    }
    TRY(secret_hash_password(slice_of(password), hash, err));
    printf(call->json ? "{\"hash\":\"%s\"}\n" : "password = %s\n", hash);
    return ST_OK;
}

static enum status run_token(struct invocation *call, struct error *err)
{
    char token[SECRET_TEXT_BYTES], hash[SECRET_TEXT_BYTES];
    TRY(secret_start(err));
    secret_make_token(token, hash);
    if (call->json) {
        printf("{\"token\":\"%s\",\"hash\":\"%s\"}\n", token, hash);
    } else {
        fprintf(stderr, "Give the client this token, which is not shown again: %s\n", token);
        printf("tokens = %s\n", hash);
    }
    return ST_OK;
}

const struct command password_command = {
    .name = "password",
    .arguments = "",
    .summary = "Hash a password for the settings",
    .description =
        "Asks for the password, or reads it from standard input. Prints the line to put\n"
        "under [user NAME].\n",
    .examples = "meander password\n"
                "(echo '[user ana]'; meander password) >> meander.ini\n",
    .json = true,
    .storeless = true,
    .run = run_password,
};

const struct command token_command = {
    .name = "token",
    .arguments = "",
    .summary = "Make a token for a program, and its hash for the settings",
    .description = "Prints the token on standard error, and the line to put under [user NAME] on\n"
                   "standard output.\n",
    .examples = "meander token\n"
                "(echo '[user sensors]'; meander token) >> meander.ini\n",
    .json = true,
    .storeless = true,
    .run = run_token,
};
