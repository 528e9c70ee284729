/* A thousand boxes in stacks of ten on ODE's QuickStep: `stacks STEP COUNT` prints how far the worst has strayed. */
#include <math.h>
#include <ode/ode.h>
#include <stdlib.h>

enum { BOXES = 1000, CONTACTS = 4 };

static dWorldID world;
static dJointGroupID touches;

static void collide(void *unused, dGeomID one, dGeomID other) {
  dContact contacts[CONTACTS];
  int count = dCollide(one, other, CONTACTS, &contacts[0].geom, sizeof(dContact));
  for (int i = 0; i < count; i++) {
    contacts[i].surface = (dSurfaceParameters){.mode = dContactApprox1, .mu = 0.8};
    dJointAttach(dJointCreateContact(world, touches, &contacts[i]), dGeomGetBody(one), dGeomGetBody(other));
  }
}

int main(int count, char **arguments) {
  if (count != 3) return 2;
  dInitODE();
  world = dWorldCreate();
  touches = dJointGroupCreate(0);
  dSpaceID space = dHashSpaceCreate(0);
  dWorldSetGravity(world, 0, -9.81, 0);
  dCreatePlane(space, 0, 1, 0, 0);
  static dBodyID bodies[BOXES];
  static dVector3 starts[BOXES];
  dMass mass;
  dMassSetBoxTotal(&mass, 1, 1, 1, 1);
  for (int n = 0; n < BOXES; n++) {
    bodies[n] = dBodyCreate(world);
    dBodySetMass(bodies[n], &mass);
    dBodySetPosition(bodies[n], n / 10 % 10 * 3, n % 10 + 0.5, n / 100 * 3);
    dBodyCopyPosition(bodies[n], starts[n]);
    dGeomSetBody(dCreateBox(space, 1, 1, 1), bodies[n]);
  }
  for (int step = 0; step < atoi(arguments[2]); step++) {
    dSpaceCollide(space, NULL, collide);
    dWorldQuickStep(world, atof(arguments[1]));
    dJointGroupEmpty(touches);
  }
  double worst = 0;
  for (int n = 0; n < BOXES; n++) worst = fmax(worst, dCalcPointsDistance3(dBodyGetPosition(bodies[n]), starts[n]));
  printf("%f\n", worst);
}
