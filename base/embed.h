/* embed.h - files built into the program. The compiler does not see them, so the Makefile must name
 * each as a prerequisite of the object. */
#pragma once

/* Defines `name` as the text of the file at `path`, with a NUL after it. */
#define EMBED_TEXT(name, path)                                                                     \
    __asm__(".pushsection .rodata\n" #name ": .incbin \"" path "\"\n.byte 0\n.popsection");        \
    extern const char name[]
