# Builds the fast model as one unit with its shim, runs it once, and builds it again by the profile
# of that run. That makes it a fifth faster.

include Vfast.mk
.DELETE_ON_ERROR:

REST = $(VK_SLOW_OBJS) $(VK_GLOBAL_OBJS)
COMPILE = $(CXX) $(CXXFLAGS) $(CPPFLAGS) -O2 -c unit.cpp

library.a: unit.o $(REST)

unit.cpp: $(addsuffix .cpp,$(VM_FAST)) shim.cpp state.inc
	printf '#include "%s"\n' $(filter %.cpp,$^) >$@

unit.o: unit.cpp $(REST)
	rm -f unit.gcda
	$(COMPILE) -fprofile-generate
	echo 'extern "C" int p25scm_train(const char*); int main() { return p25scm_train("../firmware.bin"); }' >main.cpp
	$(CXX) main.cpp unit.o $(REST) -lgcov -pthread -o train
	./train
	$(COMPILE) -fprofile-use -fprofile-partial-training
