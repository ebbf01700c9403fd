/* Shops record a few of their sales in one SQLite database, and set their prices by what it holds. */
#define HOP_LOOKAHEAD 0.25

#include <sqlite3.h>

#include "../programs/hops.h"

static sqlite3* database;
static sqlite3_stmt* insert;

static void check(int status, int expected) {
    if (status == expected) return;
    fprintf(stderr, "sqlite: %s\n", sqlite3_errmsg(database));
    exit(1);
}

static void record_sale(const Hopper* shop, int price) {
    sqlite3_bind_int(insert, 1, (int)shop->me);
    sqlite3_bind_double(insert, 2, shop->now);
    sqlite3_bind_int(insert, 3, price);
    check(sqlite3_step(insert), SQLITE_DONE);
    sqlite3_reset(insert);
}

static int take_price(void* price, int columns, char** values, char** names) {
    (void)columns, (void)names;
    if (values[0]) *(int*)price = atoi(values[0]);
    return 0;
}

static void open_shop(Hopper* shop) { shop->own = calloc(1, sizeof(int)); }

static void sell(Hopper* shop) {
    int* usual_price = shop->own;
    const int price = *usual_price + (int)below(&shop->dice, 20);
    if (below(&shop->dice, 100) == 0) record_sale(shop, price);
    if (below(&shop->dice, 300) == 0)
        check(sqlite3_exec(database, "SELECT avg(price) FROM sales", take_price, usual_price, NULL), SQLITE_OK);
    printf("shop %u sells at %d\n", shop->me, price);
}

int main(void) {
    check(sqlite3_open("sales.db", &database), SQLITE_OK);
    const char* schema = "PRAGMA synchronous = OFF; CREATE TABLE sales(shop INTEGER, time REAL, price INTEGER)";
    check(sqlite3_exec(database, schema, NULL, NULL, NULL), SQLITE_OK);
    check(sqlite3_prepare_v2(database, "INSERT INTO sales VALUES(?, ?, ?)", -1, &insert, NULL), SQLITE_OK);
    on_start = open_shop;
    const int status = run_hops(sell, 1000);
    printf("%d sales recorded\n", sqlite3_total_changes(database));
    sqlite3_finalize(insert);
    check(sqlite3_close(database), SQLITE_OK);
    return status;
}
