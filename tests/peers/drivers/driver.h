/* Command loop shared by the GTK peers. Each line of input is `step DX DY FRAMES` or
 * `glide DX DY MILLISECONDS`, and is answered with the number of frames drawn. */
#include <gtk/gtk.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void pan_by(int dx, int dy); /* supplied by the peer */

static GtkWidget *map;
static GMainLoop *loop;
static int frames; /* the peer increments this for every frame drawn */
static struct { int dx, dy, x, y, length, ticks, timed; gint64 start; } move;

static gboolean on_tick(GtkWidget *widget, GdkFrameClock *clock, gpointer data) {
    if (move.x == move.dx && move.y == move.dy) {
        printf("%d\n", frames);
        fflush(stdout);
        return G_SOURCE_REMOVE;
    }
    double done = move.timed ? (g_get_monotonic_time() - move.start) / 1000.0 : ++move.ticks;
    double part = MIN(1.0, done / move.length);
    int x = lround(move.dx * part), y = lround(move.dy * part);
    pan_by(x - move.x, y - move.y);
    move.x = x;
    move.y = y;
    return G_SOURCE_CONTINUE;
}

static gboolean on_command(GIOChannel *in, GIOCondition condition, gpointer data) {
    g_autofree char *line = NULL;
    char verb[8];
    if (g_io_channel_read_line(in, &line, NULL, NULL, NULL) != G_IO_STATUS_NORMAL ||
        sscanf(line, "%7s %d %d %d", verb, &move.dx, &move.dy, &move.length) != 4) {
        g_main_loop_quit(loop);
        return G_SOURCE_REMOVE;
    }
    move.timed = g_str_equal(verb, "glide");
    move.start = g_get_monotonic_time();
    move.x = move.y = move.ticks = frames = 0;
    gtk_widget_add_tick_callback(map, on_tick, NULL, NULL);
    return G_SOURCE_CONTINUE;
}

static void run_commands(void) {
    loop = g_main_loop_new(NULL, FALSE);
    g_io_add_watch(g_io_channel_unix_new(0), G_IO_IN | G_IO_HUP, on_command, NULL);
    g_main_loop_run(loop);
}
