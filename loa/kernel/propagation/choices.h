// The rows that make exactly one of their integers 1, and the columns whose values they select.
// All this holds only in a box where those integers are not negative.
#pragma once

#include "../memory.h"
#include "../problem.h"

typedef struct {
    Range range;
    int binary;
} MenuItem;

// A column that lies in the range of the item whose binary is 1, such as a standard size.
typedef struct {
    int column, choice, count;
    MenuItem *items; // by their lower ends
} Menu;

typedef struct {
    int *row_of; // by column: a choice that it is in, or -1
    int menu_count;
    Menu *menus;
    const Menu **menu_in; // by row: the menu that it helps to define, or NULL
} Choices;

Choices find_choices(const Problem *problem, Arena *arena);

static inline bool holds_in(const Menu *menu, Box box) {
    for (int k = 0; k < menu->count; k++)
        if (box.lower[menu->items[k].binary] < 0) return false;
    return true;
}
