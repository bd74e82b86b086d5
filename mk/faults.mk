# A copy of the program in which a test can fail any one allocation.

STARVED := malloc calloc realloc aligned_alloc strdup strndup arena_alloc arena_copy

$(BUILD)/meander-starved: $(addprefix $(BUILD)/obj/,handlers/main.o tests/faults/starve.o) \
		$(BUILD)/libmeander.a
	@$(CC) $(CFLAGS) $(LDFLAGS) $(STARVED:%=-Wl,--wrap=%) -o $@ $^ $(LDLIBS)
