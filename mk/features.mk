# The assembler embeds the document, so the compiler's list of dependencies lacks it.
$(BUILD)/obj/handlers/features/openapi.o: handlers/features/openapi.json
