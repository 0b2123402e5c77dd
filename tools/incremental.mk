# Makes a build inside the checkout notice changed headers.
-include $(HOME)/.R/Makevars
CPPFLAGS += -MMD -MP
-include $(wildcard *.d */*.d)
