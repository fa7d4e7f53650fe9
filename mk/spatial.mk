# SOFA files need dimension scales, which are in HDF5's high-level library, beside the main one.
PROGRAM_LIBS += -lhdf5_hl

$(BUILD)/room-response: $(call objects_of,scripts/outside/room_response.c) $(LIBRARY_OBJECTS)
	@echo "link $@"
	@$(LINK) $^ -o $@ $(LIBRARY_LIBS)

outside: $(BUILD)/room-response
