#include "choices.h"

#include <stdlib.h>

enum { SHORTEST_MENU = 3 }; // with two items, a split of a binary does the same

// A row over one choice's binaries and one other column.
typedef struct {
    int choice, entry;
} Selection;

static int length_of(const Rows *rows, int i) { return rows->start[i + 1] - rows->start[i]; }

static bool is_choice(const Problem *problem, int i) {
    const Rows *rows = &problem->rows;
    bool is = rows->lower[i] == rows->upper[i] && rows->upper[i] != 0;
    for (int k = rows->start[i]; is && k < rows->start[i + 1]; k++)
        is = problem->integer[rows->column[k]] && rows->value[k] == rows->upper[i];
    return is;
}

static bool is_selection(const Problem *problem, const int *row_of, int i, Selection *found) {
    const Rows *rows = &problem->rows;
    *found = (Selection){-1, -1};
    if (length_of(rows, i) < SHORTEST_MENU) return false;
    for (int k = rows->start[i]; k < rows->start[i + 1]; k++) {
        int choice = row_of[rows->column[k]];
        if (choice < 0 && found->entry < 0 && rows->value[k] != 0)
            found->entry = k;
        else if (choice >= 0 && (found->choice < 0 || found->choice == choice))
            found->choice = choice;
        else
            return false;
    }
    int count = length_of(rows, found->choice);
    return found->entry >= 0 && count >= SHORTEST_MENU && count <= 2 * length_of(rows, i);
}

// Narrows each item to what the row leaves it. `weight` is a scratch of zeros, by column.
static void select_by(Menu *menu, const Rows *rows, int i, int entry, double *weight) {
    double margin = 0; // the row's numbers may themselves be rounded
    for (int k = rows->start[i]; k < rows->start[i + 1]; k++) {
        weight[rows->column[k]] += rows->value[k];
        if (k != entry) margin += TOL_OUTWARD * fabs(rows->value[k] / rows->value[entry]);
    }
    for (MenuItem *item = menu->items; item < menu->items + menu->count; item++) {
        double a = (rows->lower[i] - weight[item->binary]) / rows->value[entry];
        double b = (rows->upper[i] - weight[item->binary]) / rows->value[entry];
        Range own = outward((Range){lesser(a, b) - margin, greater(a, b) + margin});
        item->range.low = greater(item->range.low, own.low);
        item->range.high = lesser(item->range.high, own.high);
    }
    for (int k = rows->start[i]; k < rows->start[i + 1]; k++) weight[rows->column[k]] = 0;
}

static int by_lower_end(const void *a, const void *b) {
    const MenuItem *first = a, *second = b;
    if (first->range.low == second->range.low) return first->binary - second->binary;
    return first->range.low < second->range.low ? -1 : 1;
}

static Menu blank_menu(const Rows *rows, Selection selection, Arena *arena) {
    Menu menu = {rows->column[selection.entry], selection.choice,
                 length_of(rows, selection.choice)};
    if (TAKE(arena, menu.items, menu.count))
        for (int k = 0; k < menu.count; k++)
            menu.items[k] = (MenuItem){{-INF, INF}, rows->column[rows->start[menu.choice] + k]};
    return menu;
}

// A column has one menu, from the first choice that selects it.
static void fill_menus(Choices *found, const Problem *problem, int most, Arena *arena) {
    const Rows *rows = &problem->rows;
    double *weight;
    Menu **menu_of = (Menu **)arena_take(arena, problem->size, sizeof(Menu *));
    TAKE(arena, weight, problem->size);
    TAKE(arena, found->menus, most);
    Selection selection;
    for (int i = 0; i < rows->count && !arena->failed; i++) {
        if (!is_selection(problem, found->row_of, i, &selection)) continue;
        Menu **menu = &menu_of[rows->column[selection.entry]];
        if (!*menu) {
            *menu = &found->menus[found->menu_count++];
            **menu = blank_menu(rows, selection, arena);
        }
        if (arena->failed || (*menu)->choice != selection.choice) continue;
        select_by(*menu, rows, i, selection.entry, weight);
        found->menu_in[i] = *menu;
    }
    for (int m = 0; m < found->menu_count && !arena->failed; m++)
        qsort(found->menus[m].items, (size_t)found->menus[m].count, sizeof(MenuItem), by_lower_end);
}

Choices find_choices(const Problem *problem, Arena *arena) {
    const Rows *rows = &problem->rows;
    Choices found = {.menu_in = (const Menu **)arena_take(arena, rows->count, sizeof(Menu *))};
    if (!TAKE(arena, found.row_of, problem->size)) return found;
    for (int j = 0; j < problem->size; j++) found.row_of[j] = -1;
    for (int i = 0; i < rows->count; i++)
        if (is_choice(problem, i))
            for (int k = rows->start[i]; k < rows->start[i + 1]; k++)
                found.row_of[rows->column[k]] = i;
    int count = 0;
    Selection selection;
    for (int i = 0; i < rows->count; i++)
        count += is_selection(problem, found.row_of, i, &selection);
    if (count) fill_menus(&found, problem, count, arena);
    return found;
}
