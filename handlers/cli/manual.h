/* manual.h - writes what packages install beside the program, on standard output. Both come from
 * the tables of commands and settings, so they cannot fall behind. */
#pragma once

void manual_print_page(void);
void manual_print_completion(void);
